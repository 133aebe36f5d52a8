"""Gateways on a ground network: Torkzaban et al. (2020)."""
