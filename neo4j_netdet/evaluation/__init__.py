"""How well the detectors do: the blockmodel, ROC curves and trials."""
