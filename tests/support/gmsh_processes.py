"""The processes in which a process of curlcurl runs Gmsh."""

from contextlib import suppress

import psutil


def servers(owner=None):
    children = (owner or psutil.Process()).children()
    alive = [each for each in children if each.status() != psutil.STATUS_ZOMBIE]
    return [each for each in alive if "geometry.worker" in " ".join(each.cmdline())]


def jobs(owner=None):
    return [job for server in servers(owner) for job in server.children(recursive=True)]


def busy_jobs():
    """A process that is kept for later jobs sleeps."""
    busy = []
    for job in jobs():
        with suppress(psutil.NoSuchProcess):
            busy += [job] * (job.status() == psutil.STATUS_RUNNING)
    return busy
