//! Concurrent hash maps with RCU readers and an atomic rename.
