"""The library's front: files, the database and pandas frames. Every interface goes through it."""

from mpcc import disk_cache
from mpcc.disturbances.shading.kept import keep_tables_in

keep_tables_in(disk_cache)  # the core touches no file itself
