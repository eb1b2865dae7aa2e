//! A concurrent ordered map: a red-black tree with RCU readers.
