"""Stochastic mortality models. All are fitted to one kind of dataset, which one simulator projects."""
