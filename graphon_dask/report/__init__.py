"""Figures and the HTML page, from findings held in memory."""
