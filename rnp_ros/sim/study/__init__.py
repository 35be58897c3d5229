"""The experiments of the paper, cut into trials that can run anywhere and in any order."""
