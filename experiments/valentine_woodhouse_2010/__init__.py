"""The data, figures and tables of Valentine & Woodhouse 2010."""
