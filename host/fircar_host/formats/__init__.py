"""Results as files: .pos, and every format that `fircar export` writes."""
