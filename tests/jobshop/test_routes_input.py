"""Routings, people and links as files give them, and what is refused before any search."""

import pytest

from scenarios.faults import InputError
from scenarios.files.reader import read_scenario
from scenarios.files.writer import write_scenario
from scenarios.jobshop.problem import ShopProblem

STEPS = "job,step,machine,duration,operator\n"
TWO_JOBS = STEPS + "A,1,M,5,\nA,2,M,5,\nA,3,M,5,\nB,1,N,5,\nB,2,N,5,"
ROUTING = "part,step,machine,per_piece\nShaft,10,Saw,2\nShaft,20,Lathe,5"
LINKS = "job,step,after_job,after_step\n"
SHIFTS = "resource,days,start,end\n"
PEOPLE = "operator,skill\nAnn,turn\nBob,turn\nBob,mill"


def read(folder, **files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text + "\n")
    return read_scenario(folder)


def durations(scenario):
    return {key: own[0].duration for key, own in ShopProblem(scenario).options.items()}


def test_a_job_takes_its_parts_routing_unless_it_has_operations(tmp_path):
    jobs = "job,part,quantity\nA,Shaft,10\nB,shaft,3\nC,Shaft,4"
    scenario = read(tmp_path / "in", routings=ROUTING, jobs=jobs, operations=STEPS + "C,1,Mill,7,")
    expected = {("A", 10): 20, ("A", 20): 50, ("B", 10): 6, ("B", 20): 15, ("C", 1): 7}
    assert durations(scenario) == expected


@pytest.mark.parametrize("name", ["routings", "Routing", "operations"])
@pytest.mark.parametrize("saved", ["copy", "copy.xlsx"])
def test_the_columns_say_whether_a_sheet_holds_routings_or_operations(tmp_path, name, saved):
    by_part = read(tmp_path / "a", jobs="job,part,quantity\nA,Shaft,10", **{name: ROUTING})
    assert (len(by_part.rows("routings")), by_part.rows("operations")) == (2, [])
    write_scenario(by_part, tmp_path / saved)
    assert durations(read_scenario(tmp_path / saved)) == {("A", 10): 20, ("A", 20): 50}
    by_job = read(tmp_path / "b", **{name: "job,part,step,machine,duration\nA,Shaft,1,M,5"})
    assert (durations(by_job), by_job.rows("routings")) == ({("A", 1): 5}, [])


def test_an_erps_sheets_and_headers_are_known(tmp_path):
    files = {
        "Work Orders": "WO No,Item No,Order Qty\n100,Shaft,10\n200,Pump,1",
        "Item Routings": "Item No,Op No,Op Description,Work Center,Labor Class,Cycle Time (min)\n"
        "Shaft,10,Turn,Lathe,Turner,6\nPump,10,Fit,Bench,FITTER,30",
        "Employees": "Name,Qualification\nAnn,Turner\nBob,Fitter; Turner",
        "Dependencies": "Parent WO,Parent Op,Child WO\n200,10,100",
        "Absences": "Employee,From,To\nAnn,0,480",
    }
    scenario = read(tmp_path, **files)
    assert [str(fault) for fault in scenario.warnings if not fault.note] == []
    problem = ShopProblem(scenario)
    assert [(o.people, o.duration) for (o,) in problem.options.values()] == [
        (("Ann", "Bob"), 60),
        (("Bob",), 30),
    ]
    assert problem.before["200", 10] == (("100", 10),)
    assert problem.calendar(operator="Ann").stops == ((0, 480),)


def test_links_may_go_both_ways_between_two_jobs(tmp_path):
    scenario = read(tmp_path, operations=TWO_JOBS, links=LINKS + "B,1,A,1\nA,3,B,")
    assert not scenario.warnings
    assert [job + str(step) for job, step in ShopProblem(scenario).order] == [
        *("A1", "A2", "B1", "B2", "A3")
    ]


ERRORS = {
    "links.csv, row 3, column after_job: The links go round in a circle: A step 1 waits for "
    "B step 2, which waits for B step 1, which waits for A step 3, which waits for A step 1. "
    "Change or delete one of the rows 2 and 3.": {"links": LINKS + "A,1,B,\nB,1,A,"},
    "row 2, column after_job: The links go round in a circle: A step 1 waits for A step 3": {
        "links": LINKS + "A,1,A,"
    },
    "links.csv, row 2, column after_job: 'C' is not a job": {"links": LINKS + "A,1,C,"},
    "links.csv, row 2, column step: A has no step 4. Its steps are 1, 2 and 3.": {
        "links": LINKS + "A,4,B,"
    },
    "links.csv, row 2, column after_step: B has no step 3": {"links": LINKS + "A,1,B,3"},
    "operations.csv, row 2, column operator: 'turm' is neither a person nor a skill in operators."
    " Did you mean 'turn'?": {"operations": STEPS + "A,1,M,5,turm", "operators": PEOPLE},
    "operators.csv, row 5, column operator: 'mill' is both a person and a skill": {
        "operators": PEOPLE + "\nmill,turn"
    },
    "downtime.csv, row 2, column resource: 'Anne' is not in operations, tools or operators": {
        "operators": PEOPLE,
        "downtime": "resource,start,end\nAnne,0,5",
    },
    "shifts.csv, row 2, column resource: 'M' is both a person and a machine": {
        "operations": STEPS + "A,1,M,5,M",
        "shifts": SHIFTS + "M,daily,06:00,14:00",
    },
    "operations.csv, row 2, column operator: A step 1 can never be done: its equipment (M) and its "
    "people (Ann and Bob) are never on shift together": {
        "operations": STEPS + "A,1,M,5,turn",
        "operators": PEOPLE,
        "shifts": SHIFTS + "M,daily,06:00,14:00\nturn,daily,14:00,22:00",
    },
    "routings.csv, row 2, column resumable: A step 1 takes 121 minutes on M, and no stretch of the "
    "shifts that it shares with Ann is that long": {
        "operations": STEPS,
        "routings": "part,step,machine,duration,operator,resumable\nP,1,M,121,Ann,false",
        "jobs": "job,part\nA,P\nB,P",
        "shifts": SHIFTS + "M,daily,06:00,14:00\nAnn,daily,12:00,22:00",
    },
    "jobs.csv, row 2, column part: C has no operations, and its part 'Shafts' has no routing. "
    "Did you mean 'Shaft'?": {"routings": ROUTING, "jobs": "job,part\nC,Shafts"},
    "jobs.csv, row 2, column part: C has no operations, and no part": {
        "routings": ROUTING,
        "jobs": "job,part\nC,",
    },
    "routings.csv: No job takes its operations from this table": {
        "operations": STEPS,
        "routings": ROUTING,
    },
    "row 4, column operation: A step 1 has the operations 'x' and 'y'": {
        "operations": "job,step,machine,duration,operation\nA,1,M,5,x\nA,1,N,5,y\nA,1,O,5,"
    },
    "row 3, column operation: This is a duplicate: row 2": {
        "operations": "job,step,machine,duration,operation\nA,1,M,5,x\nA,1,M,6,"
    },
    "routings.csv: There are 250,000": {
        "operations": STEPS,
        "routings": "part,step,machine,duration" + "".join(f"\nP,{n},M,1" for n in range(500)),
        "jobs": "job,part" + "".join(f"\nJ{n},P" for n in range(500)),
    },
}
WARNINGS = {
    "row 2, column after_job: The steps of A run in rising order anyway": {
        "links": LINKS + "A,3,A,1"
    },
    "No operation needs any of these people": {"operators": PEOPLE},
    "'Smith, Jo' is read as the name of one person": {"operations": STEPS + 'A,1,M,5,"Smith, Jo"'},
    "each skill is taken to be one person": {
        "operations": "job,step,machine,duration,skill\nA,1,M,5,turn"
    },
    "'turn' is a skill too": {
        "operations": STEPS + "A,1,turn,5,turn",
        "operators": PEOPLE,
        "shifts": SHIFTS + "turn,daily,06:00,14:00",
    },
    "row 3, column resource: Bob has shifts as 'turn' and as 'mill'": {
        "operations": STEPS + "A,1,M,5,turn",
        "operators": PEOPLE,
        "shifts": SHIFTS + "turn,daily,06:00,14:00\nmill,daily,14:00,22:00",
    },
    "row 2, column machine: With no machine the step is done outside": {
        "operations": STEPS + "A,1,,5,"
    },
}


@pytest.mark.parametrize("said", ERRORS, ids=range(len(ERRORS)))
def test_what_cannot_be_planned_is_named_with_its_place(tmp_path, said):
    with pytest.raises(InputError) as caught:
        read(tmp_path, **{"operations": TWO_JOBS} | ERRORS[said])
    (error,) = (str(fault) for fault in caught.value.faults if not fault.warning)
    assert said in error


@pytest.mark.parametrize("said", WARNINGS, ids=range(len(WARNINGS)))
def test_a_doubtful_reading_is_said(tmp_path, said):
    warnings = read(tmp_path, **{"operations": TWO_JOBS} | WARNINGS[said]).warnings
    assert sum(said in str(warning) for warning in warnings) == 1
