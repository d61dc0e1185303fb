from scenarios.files.contents import contents_of
from scenarios.files.reader import read_scenario


def row(activity, resource=None, **cells):
    return {"activity": activity, "resource": resource, **cells}


def example_with(name, settings=None, **tables):
    """A bundled example with more tables."""
    return read_scenario(contents_of(read_scenario(name)) | tables, settings)


def names(example, table, column):
    return list(dict.fromkeys(row[column] for row in read_scenario(example).rows(table)))
