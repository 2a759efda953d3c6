"""Start the command, and turn every way it can end into an exit status.

Nothing is imported at the top, since Ctrl-C gives a traceback until `main` is running.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


def _say(message: object) -> None:
    from depthcp._cli.streams import say

    say(str(message))


def _run(argv: "Sequence[str] | None") -> int:
    import signal
    import sys
    import warnings

    from depthcp._cli.interrupts import deferred

    # A compiled module that is interrupted as it loads may print a traceback of its own, or turn
    # the interrupt into an ImportError.
    with deferred(signal.SIGINT):
        from depthcp._cli.arguments import parse
        from depthcp._run import DependenceWarning

    args = parse(sys.argv[1:] if argv is None else argv)
    # Imported after parsing, so that --help and --version do not wait for pandas.
    with deferred(signal.SIGINT):
        if args.method == "watch":
            from depthcp._cli.watch.job import run
        else:
            from depthcp._cli.job import run

    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        # The result's notes carry the same warning, and the command prints those.
        warnings.simplefilter("ignore", DependenceWarning)
        return run(args)


def main(argv: "Sequence[str] | None" = None) -> int:
    """Run the command on these arguments, by default the process's, and return its exit status."""
    try:
        return _run(argv)
    except SystemExit as end:
        return int(end.code or 0)
    except KeyboardInterrupt:
        _say("interrupted.")
        return 130
    except BrokenPipeError:
        _say("error: the pipe was closed before all the output was written.")
        return 141
    # This catches BaseException because a panic in the core does not derive from Exception.
    except BaseException as error:
        from depthcp._cli.messages import UsageError, describe

        _say(f"error: {describe(error)}")
        return 2 if isinstance(error, UsageError) else 1
