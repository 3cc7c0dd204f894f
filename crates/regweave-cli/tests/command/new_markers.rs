//! Predicting from genotypes that differ from those of training.
