"""Files and frames to labelled arrays."""
