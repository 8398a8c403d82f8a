"""`twr-bench paper`: the figures and claims of He et al., arXiv:1301.5061, measured anew."""
