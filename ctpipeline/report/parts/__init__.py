"""Sections that the reports of several kinds of study have in common."""
