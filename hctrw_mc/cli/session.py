"""One run of a scenario, from the plan to the exit code."""

from pathlib import Path

from .._version import __version__
from ..io.messages import as_path, output_path
from .options import RunOptions
from .running import build_problems, run_cases
from .scenario.files import Plan
from .status import finish, overall_verdict
from .summary import as_json, case_facts, case_text


def figure_path(given: Path | None, no_plot: bool, name: str) -> Path | None:
    """Return where the picture goes, if one is wanted."""
    if no_plot:
        if given is not None:
            raise ValueError("give --plot or --no-plot, not both")
        return None
    from .figures import checked_figure_path

    return checked_figure_path(as_path(given or f"{name}.png"))


def verdict_text(verdict: str | None, checks: int, significance: float) -> str:
    """Return the closing line of a run."""
    if verdict is None:
        return "Verdict: none, since only one route ran."
    meaning = {
        "passed": "the two routes agree",
        "failed": "the two routes disagree",
        "inconclusive": "the check could not judge",
    }
    shared = f", shared by {checks} checks" if checks > 1 else ""
    return f"Verdict: {verdict}; {meaning[verdict]} (significance {significance:g}{shared})."


def carry_out(plan: Plan, options: RunOptions, notes: list[str]) -> None:
    """Run a plan, report as it goes, draw it, and exit with its verdict."""
    common = plan.common
    picture = figure_path(options.plot, options.no_plot, plan.name)
    _check_outputs(plan, options)
    problems = build_problems(plan)
    if common.title and not options.json:
        print(common.title, end="\n\n", flush=True)
    outcomes, cases = [], []
    for outcome in run_cases(plan, problems, options, common.significance / len(problems)):
        outcomes.append(outcome)
        cases.append(case_facts(outcome))
        if not options.json:
            print(case_text(outcome, cases[-1], len(problems) == 1), end="\n\n", flush=True)
    verdict = overall_verdict(outcome.report for outcome in outcomes)
    if not options.json:
        print(verdict_text(verdict, len(outcomes), common.significance), flush=True)
    if picture is not None:
        from .figures import save_figure, scenario_figure

        save_figure(scenario_figure(common.title or plan.name, outcomes, common.plot.show), picture)
    if options.json:
        facts = {"version": __version__, "scenario": plan.name, "title": common.title}
        facts |= {"question": outcomes[0].problem.question}
        rest = {"verdict": verdict, "significance": common.significance, "cases": cases}
        print(as_json({**facts, **rest, "plot": picture, "notes": notes}))
    elif picture is not None:
        print(f"Plot: {picture}")
    finish(verdict)


def _check_outputs(plan: Plan, options: RunOptions) -> None:
    """Refuse, before the run, what would lose its result or overwrite its input."""
    if options.save is not None and options.save.suffix.lower() not in (".nc", ".csv"):
        raise ValueError(f"--save: {options.save} must end in .nc (NetCDF) or .csv")
    if plan.common.route == "exact" and (options.checkpoint or options.scheduler):
        raise ValueError("--checkpoint and --scheduler are for sampling, but the route is exact")
    files = (case.graph.get("file") for case in plan.cases.values())
    taken = {(plan.folder / as_path(file)).resolve() for file in files if isinstance(file, str)}
    for flag, path in ("--save", options.save), ("--checkpoint", options.checkpoint):
        if path is not None:
            if (resolved := output_path(path).resolve()) in taken:
                raise ValueError(f"{flag}: this run already uses {path}; choose another name")
            taken.add(resolved)
