"""Is what a run file or a certificate claims true, or is a CPD made elsewhere right?"""

import argparse
import json

from mpicpd.api.options import settings_of
from mpicpd.api.recheck import SAMPLE
from mpicpd.api.verifying import Recheck, verify
from mpicpd.certificates.checking import named_like_certificate
from mpicpd.cli import options
from mpicpd.errors import RunError
from mpicpd.runtime.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a run file, a certificate, or a scheme; FILE:NAME picks one of several",
    )
    parser.add_argument("--tensor", help="the tensor that the file should be about")
    parser.add_argument(
        "--lean",
        action="store_true",
        help="check a certificate with the checker that is proved correct in Lean",
    )
    parser.add_argument(
        "--recheck",
        action="store_true",
        help="repeat the refutations in another way",
    )
    parser.add_argument(
        "--sample",
        metavar="N",
        type=int,
        help=f"tensors of a sweep or census to recheck (default: {SAMPLE})",
    )
    parser.add_argument(
        "--shortcuts",
        action="store_true",
        help="let a recheck use the search's shortcuts, for a refutation that took long",
    )
    options.add_reading(parser)
    options.add_job(parser)
    parser.set_defaults(parallel=_shared)


def _shared(arguments: argparse.Namespace) -> bool:
    """Every process must give the same answer, so only the command line counts."""
    return bool(arguments.recheck or named_like_certificate(arguments.file))


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    again = Recheck(arguments.sample, arguments.shortcuts) if arguments.recheck else None
    asked = (arguments.file, arguments.tensor, options.reading(arguments), again, arguments.lean)
    try:
        return options.show(verify(*asked, settings_of(options.given(arguments)), run), arguments)
    except RunError as error:
        if arguments.json:
            print(json.dumps({"ok": False, "error": str(error)}))
        raise
