"""./run paper: the experiments of Fan and Lu."""
