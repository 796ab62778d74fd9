"""One run of a scenario, from the plan to the exit code."""

from .._interpret import interpreting
from .._version import __version__
from .options import RunOptions
from .outputs import Outputs
from .running import build_problems, run_cases
from .scenario.files import Plan
from .status import finish, overall_verdict
from .summary import as_json, case_facts, case_text


def verdict_text(
    verdict: str | None, checks: int, significance: float, is_read: bool = False
) -> str:
    """Return the closing line of a run, whose walk may be `is_read` from a file."""
    if verdict is None:
        return "Verdict: none, since only one route ran."
    meaning = {
        "passed": "the two routes agree",
        "failed": "the two routes disagree",
        "inconclusive": "the check could not judge",
    }
    shared = f", shared by {checks} checks" if checks > 1 else ""
    text = f"Verdict: {verdict}; {meaning[verdict]} (significance {significance:g}{shared})."
    scope = " It compares the two routes on that reading of the file, and cannot check the reading."
    return text + scope * is_read


@interpreting()
def carry_out(plan: Plan, options: RunOptions, notes: list[str]) -> None:
    """Run a plan, report as it goes, draw it, and exit with its verdict."""
    common = plan.common
    if common.route == "exact" and (options.checkpoint or options.scheduler):
        raise ValueError("--checkpoint and --scheduler are for sampling, but the route is exact")
    outputs = Outputs(plan.inputs(), options.overwrite)
    saves = outputs.results(options.save, len(plan.cases))
    checkpoints = outputs.checkpoints(options.checkpoint, len(plan.cases))
    picture = outputs.picture(options.plot, options.no_plot, plan.name, plan.subject)
    problems = build_problems(plan)
    if common.title and not options.json:
        print(common.title, end="\n\n", flush=True)
    outcomes, cases = [], []
    significance = common.significance / len(problems)
    running = run_cases(plan, problems, options, significance, saves, checkpoints, falls_back=True)
    for outcome in running:
        outcomes.append(outcome)
        cases.append(case_facts(outcome))
        if not options.json:
            print(case_text(outcome, cases[-1], len(problems) == 1), end="\n\n", flush=True)
    verdict = overall_verdict(outcome.report for outcome in outcomes)
    if not options.json:
        is_read = any(problem.reading for problem in problems.values())
        print(verdict_text(verdict, len(outcomes), common.significance, is_read), flush=True)
    if picture is not None:
        from .figures import save_figure, scenario_figure

        save_figure(scenario_figure(common.title or plan.name, outcomes, common.plot), picture)
    if options.json:
        facts = {"version": __version__, "scenario": plan.name, "title": common.title}
        facts |= {"question": outcomes[0].problem.question}
        rest = {"verdict": verdict, "significance": common.significance, "cases": cases}
        print(as_json({**facts, **rest, "plot": picture and picture.path, "notes": notes}))
    elif picture is not None:
        print(f"Plot: {picture.path}")
    finish(verdict)
