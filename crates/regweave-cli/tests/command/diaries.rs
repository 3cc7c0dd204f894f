//! Series with irregular times: diaries, long tables and ragged ends.
