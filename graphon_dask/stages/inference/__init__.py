"""The work of the tests on stored graphs."""
