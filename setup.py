"""Lists the packages, since setuptools cannot both find them and map two to other folders."""

from setuptools import find_namespace_packages, setup

found = find_namespace_packages(include=["ctpipeline", "ctpipeline.*"], exclude=["*.__pycache__"])
setup(packages=sorted({*found, "ctpipeline.flows", "ctpipeline.tasks"}))
