from pydantic import ValidationError


class ProtocolError(ValueError):
    """A protocol cannot be found or run, or one of its parameters is wrong.

    The message gives the cause and the remedy. If your own script raised an exception, it also
    gives the line. Raise this in a script to refuse a run with a message of your own.
    """


def first_problem(error: ValidationError) -> str:
    problem = error.errors()[0]
    message = problem["msg"].removeprefix("Value error, ")
    if not problem["loc"]:
        return message.replace("Input", "It")
    where = problem["loc"][0]
    name = f"{error.title}'s {'first argument' if where == 0 else where}"
    return message.replace("Input", name) if "Input" in message else f"{name}: {message}"
