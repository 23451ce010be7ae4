//! Real-time control, synchronizing sequences and conformance to a model.
