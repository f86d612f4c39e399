"""Random blocks. Each gives its columns of Z and its precision matrix Q."""
