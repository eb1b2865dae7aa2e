//! Intrusive and lock-free linked lists with RCU readers.
