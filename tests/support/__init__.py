"""Peers and file builders for the tests. They share no code with the programs under test."""
