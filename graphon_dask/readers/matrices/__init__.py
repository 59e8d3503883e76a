"""Adjacency and incidence matrices as text, and rows that each hold a triangle of one."""
