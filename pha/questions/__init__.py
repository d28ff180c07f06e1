"""A file or a folder for each question. Each gets its engines from a `Route`, and none names one."""
