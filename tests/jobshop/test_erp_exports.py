"""Orders, routings and work centres under the headers that ERP exports give them."""

import pytest

import twinloop

STEPS = "job,step,machine,duration"


@pytest.fixture
def read(tmp_path):
    """Reads CSV files whose lines are parted by bars."""

    def scenario(settings=None, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text.replace("|", "\n"))
        return twinloop.read(tmp_path, settings=settings)

    return scenario


def makespan(scenario):
    return twinloop.validate(scenario, replications=0).nominal["makespan"]


def warnings(scenario):
    return " ".join(str(f) for f in scenario.warnings if f.warning and not f.note)


@pytest.mark.parametrize(
    "machines",
    [
        "Machine,Work Center|L1,TURN|L2,TURN",
        "Work Centre,Resource ID|TURN,L1|TURN,L2",
        "Work Centre,No. of machines|TURN,2",
    ],
)
def test_a_work_centre_of_two_machines_does_two_jobs_at_once(read, machines):
    assert makespan(read(operations=f"{STEPS}|A,1,TURN,30|B,1,TURN,30", machines=machines)) == 30


def test_a_work_centres_description_is_no_group(read):
    machines = "Work Center,Work Center Description|TURN,Lathe"
    scenario = read(operations=f"{STEPS}|A,1,TURN,30", machines=machines)
    assert scenario.rows("machines") == [{"machine": "TURN", "group": None, "capacity": 1}]


@pytest.mark.parametrize(
    ("header", "minutes"),
    [("Run Hrs/Pc", 3600), ("Run time/pc", 60), ("min/pc", 60), ("Cycle time sec per part", 1)],
)
def test_a_time_for_each_piece_needs_no_brackets(read, header, minutes):
    routings = f"part,step,machine,{header}|P,10,Saw,3"
    assert makespan(read(jobs="job,part,quantity|A,P,20", routings=routings)) == minutes


@pytest.mark.parametrize(("column", "minutes"), [(None, 3), ("duration", 3), ("per_piece", 60)])
def test_a_routings_time_may_be_for_a_piece_until_the_user_says(read, column, minutes):
    settings = {"columns": {"routings": {column: "Run time"}}} if column else None
    routings = "part,step,machine,Run time|P,10,Saw,3"
    scenario = read(settings, jobs="job,part,quantity|A,P,20", routings=routings)
    assert ("time for the whole lot" in warnings(scenario)) == (column is None)
    assert makespan(scenario) == minutes


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"operations": f"{STEPS}|A,1,Subcontract,5"}, "For outside work, leave the cell empty"),
        ({"operations": f"{STEPS},operator|A,1,M,5,Ann + Bob"}, "name of one person"),
        ({"operations": f"{STEPS},operator|A,1,M,5,Any"}, "name of one person"),
        ({"operations": f"{STEPS},Transfer time|A,1,M,5,10"}, "belongs in the column lag"),
        ({"jobs": "job,Parent|A,B"}, "use the table links"),
        ({"shifts": "shift,days,start,end|Late,daily,14:00,22:00"}, "Shifts have no names"),
        ({"holidays": "date,name|2026-05-01,May Day"}, "may belong in downtime"),
    ],
)
def test_a_rule_that_is_not_kept_as_written_is_pointed_to_its_place(read, files, said):
    assert said in warnings(read(**{"operations": f"{STEPS}|A,1,M,5"} | files))
