"""Choi and Ju: JM and GO by Gibbs sampling, compared by PCPO."""

from bayes_srgm.papers.choi_ju.paper import reproduce
from bayes_srgm.papers.choi_ju.sampler import printed_sampler

__all__ = ["printed_sampler", "reproduce"]
