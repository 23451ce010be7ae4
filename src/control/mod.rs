//! What the commands need to drive and to follow equipment.
