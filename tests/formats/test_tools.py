"""What is special to each tool's files, and to a folder of them."""

import shutil

import pytest

import verify
from tests.formats.venues import xml_book
from tests.samples import ROOT
from verify.formats.assignment_files import read_assignment_file

pytestmark = pytest.mark.filterwarnings("ignore::verify.CobraWarning")
COUNTS = "--reviews 1 --max-load 1"
PREFERENCES = "paper,email,preference\n" + "".join(f"{paper},{name}@x,1\n" for paper in (1, 2, 3) for name in "ab")


@pytest.mark.parametrize(
    ("rows", "left"),
    [
        ("1,pri,a@x/2,sec,B@x/3,optionalreview,a@x/3,ext,z@x", "1a 2b 3a 3z"),
        ("1,primary,a@x/1,metareview,a@x/2,meta,a@x/2,primary,a@x/3,meta,b@x/3,review,b@x", "2a"),
        ("1,review,a@x,meta/2,primary,a@x,meta/3,metareview,a@x,secondary", "3a"),
        ("1-3,primary,a@x/2-9,clearreview,all", "1a"),
        ('all,primary,a@x/"1, 3",noreview,a@x/#2,secondary,b@x', "2a 2b"),
        ("all,primary,a@x/all,secondary,b@x/1 2,clearpri,any/3,clearreview,,secondary", "1b 2b 3a"),
        ("1,primary,a@x,,R1/1,primary,b@x,,R2/1,clearreview,all,,r1", "1b"),
        ("1,review,z@x/1,review,a@x/1,clearreview,#pc,,any", "1z"),
        ("1,review,z@x/1,review,a@x/1,clearreview,external", "1a"),
        ("1,primary,a@x/1,secondary,b@x/all,review,all,primary:meta", "1b"),
        ("1,primary,a@x,,any/2,review,a@x,any:primary/3,primary,a@x,,R1:R2", ""),
        ("1,external,anonymous2/1,primary,a@x", "1a 1a"),
        ("### a comment/1,primary,a@x/1,lead,b@x/1,settag,/1,unsubmitreview,a@x", "1a"),
    ],
)
def test_hotcrp_applies_its_rows_in_order(write, rows, left):
    held = write("h.csv", "paper,action,email,reviewtype,round\n" + rows.replace("/", "\n"))
    conference = verify.load(write("p.csv", PREFERENCES), assignment=held, reviews=1, max_load=1)
    assignment = read_assignment_file(held, conference)
    assert sorted(paper + name[0] for paper, names in assignment.items() for name in names) == left.split()


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("#red,clearreview,all", "a search cannot be run"),
        ("1,clearreview,#heavy", "only HotCRP knows"),
        ("1,clearreview,Oak", "only HotCRP knows"),
        ("1,primary,#pc", "Name one reviewer"),
        ("1,review,a@x,tertiary", "unknown review type"),
        ("1,frobnicate,a@x", "unknown action"),
    ],
)
def test_what_only_hotcrp_could_resolve_is_refused(cli, write, row, words):
    write("p.csv", PREFERENCES)
    write("h.csv", f"paper,action,email,reviewtype\n{row}\n")
    assert cli(f"measure p.csv {COUNTS} --only usw --assignment h.csv").refused("h.csv, line 2", words)


def test_an_upload_may_change_conflicts_and_withdraw(write):
    rows = "1,conflict,a@x\n2,conflict,a@x\n2-3,clearconflict,a@x\n1,withdraw,\n3,withdraw,\n1,revive,\n"
    prefs, held = write("p.csv", PREFERENCES), write("h.csv", "paper,action,email\n" + rows)
    for option in ("assignment", "conflicts"):
        conference = verify.load(prefs, reviews=1, max_load=1, **{option: held})
        assert [(paper.id, paper.conflicts) for paper in conference.papers] == [("1", ("a@x",)), ("2", ())]


def test_hotcrp_preferences(cli, write):
    cells = ["9X,50,", "-3z,,", "Y,-20,", ",150,", "0,,", "++,,", "-100,,", "4,,conflict"]
    rows = "".join(f"1,{name}@x,{cell}\n" for name, cell in zip("abcdefgh", cells, strict=True))
    write("p.csv", "paper,email,preference,topic_score,notes\n" + rows)
    ran = cli(f"convert p.csv {COUNTS}")
    (paper,) = ran.json["papers"]
    assert paper["scores"] == {"a@x": 9, "b@x": -3, "c@x": -0.2, "d@x": 1.5, "f@x": 2, "g@x": -100, "h@x": 4}
    assert (paper["conflicts"], "low score in 1 pair: 'g@x on 1'" in ran.said) == (["h@x"], True)
    assert cli(f"convert p.csv {COUNTS} --bar unconfirmed").json["papers"][0]["conflicts"] == ["g@x", "h@x"]


def test_openreview_edges(cli, write):
    write("e.csv", "head,tail,label,weight,ddate\np,~A1,Very High,,\np,~B1,Low,,\np,~C1,High,,170000\n")
    assert cli(f"convert e.csv {COUNTS}").json["papers"][0]["scores"] == {"~A1": 1, "~B1": -0.5}
    write("e.csv", "head,tail,weight,invitation\np,~A1,1,Bid\np,~B1,-1,Conflict\n")
    assert cli(f"convert e.csv {COUNTS}").refused("mixes the edges")
    write("s.csv", "p,~A1,1\nq,~B1,1\n")
    write("r.csv", "~A1\n~B1\n")
    write("c.csv", "head,tail,weight\np,~B1,-1\np,~Z1,-1\n")
    write("n.csv", "head,tail,weight\nq,Reviewers,2\n")
    ran = cli(f"convert s.csv --reviewers r.csv --conflicts c.csv --review-counts n.csv {COUNTS}").json
    assert (ran["agents"], ran["papers"][1]["reviews"]) == (["~A1", "~B1"], 2)
    write("h.csv", "head,tail,label\np,~A1,run-1\nq,~B1,run-2\n")
    assert cli(f"measure s.csv {COUNTS} --assignment h.csv").refused("mixes the matcher's runs")


@pytest.fixture
def exports(tmp_path):
    return shutil.copytree(ROOT / "examples" / "easychair", tmp_path / "x")


def append(path, text):
    path.write_text(path.read_text("utf-8") + text, "utf-8")


def test_easychair_links_people_by_its_own_keys(cli, write, exports):
    write("own.csv", "paper,reviewer\n1,1\n2,2\n3,3\n4,4\n")
    assert cli(f"check x {COUNTS} --assignment own.csv").said.count("reviews her own paper") == 4
    assert cli(f"check x/bidding.csv --authors x/author.csv {COUNTS} --assignment own.csv").refused("committee.csv")
    append(exports / "bidding.csv", "77,Nobody,1,yes\n")
    assert cli(f"check x {COUNTS}").refused("77", "no member's number")


def test_a_member_of_two_tracks_is_one_agent_and_a_namesake_is_another(cli, exports):
    append(exports / "committee.csv", "6,4,Ann,Lee,ann@example.org,PC member\n7,9,Al,Ng,bo@example.org,PC member\n")
    append(exports / "assignment.csv", "6,Ann Lee,2\n")
    ran = cli(f"check x {COUNTS} --json")
    assert "'ann@example.org' reviews 2 papers and her limit is 1" in ran.json["faults"]
    assert "bo@example.org (person 9)" in cli(f"convert x {COUNTS}").json["agents"]


def test_senior_members_review_only_on_request(cli, exports):
    append(exports / "assignment.csv", "5,Flo Wu,1\n")
    ran = cli(f"check x {COUNTS} --json").json
    assert (ran["verdict"], "senior member" in ran["warnings"][0]) == ("blocked", True)
    assert cli(f"check x {COUNTS} --json --roles", "PC member,senior PC member").json["verdict"] == "invalid"


def test_counts_are_never_guessed_from_the_assignment(cli, exports):
    append(exports / "assignment.csv", "4,Di Rao,1\n")
    assert cli("check x").refused(
        "--reviews", "from 1 to 2 reviewers", "busiest reviewer has 2", "--reviews-as-assigned"
    )
    ran = cli("check x --reviews-as-assigned --max-load 2 --json").json
    assert (ran["faults"], "a missing review goes unnoticed" in ran["warnings"][0]) == ([], True)


def test_an_upload_for_easychair_has_its_numbers(cli, exports):
    rows = cli(f"assign x {COUNTS} --algorithm tpms --format easychair").out.split()
    assert sorted(rows) == ["1,3", "2,4", "3,1", "4,2"]
    cli(f"convert x {COUNTS} -o c.json")
    assert cli("assign c.json --algorithm tpms --format easychair").refused("by number")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("pairs.csv", "3,1\n", "its name does not say which"),
        ("conflicts.docx.txt", "Ann told us that she knows Bo", "speaks of conflicts"),
        ("more.csv", "paper,reviewer,score\n1,1,0.5\n", "--scores"),
        ("final_assignment.csv", "3,1\n", "--assignment"),
        ("conflicts.json", '{"1": ["bo@example.org"]}', "speaks of conflicts"),
        ("coi.csv", "paper,a,b,c\n1,0,1,0\n", "speaks of conflicts"),
        ("old.xls", b"\xd0\xcf\x11\xe0", "binary .xls"),
    ],
)
def test_a_folder_that_could_be_read_two_ways_is_refused(cli, write, exports, name, text, words):
    write(f"x/{name}", text)
    assert cli(f"check x {COUNTS}").refused(name, words)


def test_a_folder_says_what_it_took_and_left(cli, write, exports):
    clean = cli(f"check x {COUNTS} --json").json
    write("x/README.txt", 'Exported on Monday, by "the chair\n')
    write("x/conflict.csv", "")
    write("x/transfers.csv", "Submission Number,Authors,Workshop\n1,Ann Lee,Games\n")
    write("x/reviewer_topic.csv", "1,Auctions\n")
    ran = cli(f"check x {COUNTS} --json")
    assert (ran.json, ran.said.count("Took ")) == (clean, 5)
    assert "Not used in x: 'README.txt', 'conflict.csv', 'reviewer_topic.csv', 'transfers.csv'." in ran.said
    assert cli(f"convert x {COUNTS} -o x/author.csv").refused("one of the inputs")
    write("x/conflict.csv", "3,1\n")
    assert cli(f"check x {COUNTS} --json").json["faults"] == ["'cy@example.org' reviews paper '1' despite a conflict"]


def test_cmt_papers_give_authors_status_and_reviewers(cli, write, tmp_path):
    header = "Paper ID", "Paper Title", "Author Emails", "Conflicts", "Status", "Reviewer Emails"
    rows = [(1, "", "A@x*; z@y", 1, "Awaiting Decision", "b@x"), (2, "T", "b@x*", 0, "Phase 2", "a@x")]
    xml_book(tmp_path / "Papers.xls", {"Main": [header, *rows, (3, "T", "a@x", 0, "Withdrawn", "")]})
    write("s.txt", "PaperID\ta@x\tb@x\n1\tN/A\t2\n2\t3\tN/A\n")
    line = f"check s.txt --authors Papers.xls --assignment Papers.xls {COUNTS} --json"
    assert cli(line).refused("line 5", "'Phase 2'", "--set-aside")
    ran = cli(f"{line} --set-aside withdrawn").json
    assert (ran["verdict"], "no file lists them" in ran["warnings"][0]) == ("in-core", True)


@pytest.mark.parametrize(
    ("option", "text", "name"),
    [
        ("reviewers", "# First Name\tE-mail\tDomain Conflicts\nA\ta@x\tx\n", "CMT's users"),
        ("scores", "Paper ID\tMeta-Reviewer Email\tReviewer Email\tRank\n1\tm@x\ta@x\t1\n", "suggestions"),
        ("scores", '<?xml version="1.0"?><bids><submission/></bids>', "CMT's bids as XML"),
        ("conflicts", "Paper ID\tAuthor Emails\tConflicts\n1\ta@x\t3\n", "CMT's papers"),
        ("authors", "#,title,authors\n1,T,A and B\n", "EasyChair's submissions"),
        ("assignment", "submission #,member #,recommendation\n1,1,accept\n", "EasyChair's reviews"),
        ("authors", "paper,email,conflicttype\n1,a@x,Personal\n", "HotCRP's conflicts"),
        ("scores", "paper,title,preference\n1,T,5\n", "one reviewer"),
        ("authors", '[{"pid": 1, "title": "T", "authors": []}]', "HotCRP's JSON"),
        ("authors", '{"notes": [{"id": "1", "content": {}}]}', "OpenReview's notes"),
        ("scores", "<html><table></table></html>", "web page"),
        ("assignment", '<!DOCTYPE a [<!ENTITY e "x">]><assignments>&e;</assignments>', "not readable XML"),
        (
            "assignment",
            '<assignments><submission submissionId="1"><meta email="a@x"/></submission></assignments>',
            "<meta>",
        ),
    ],
)
def test_a_known_file_that_cannot_serve_is_refused_by_name(cli, write, option, text, name):
    write("p.csv", PREFERENCES)
    write("f", text)
    assert cli(f"measure --scores p.csv --{option} f {COUNTS} --only usw").refused(name)


def test_softconf_codes_are_no_scores(cli, write):
    write("b.csv", "Submission ID/Username,a,b,c,d,e,\n1,1,2,3,4,,\n")
    write("Bid_Information.csv", "Submission ID,a,b,c,d,e,\n1,1,2,3,4,,\n")
    for name in ("b.csv", "Bid_Information.csv"):
        (paper,) = cli(f"convert {name} {COUNTS}").json["papers"]
        assert (paper["scores"], paper["conflicts"]) == ({"a": 2, "b": 1}, ["d"])
    write("b.csv", "Submission ID,a,b,c,d,e,\n1,1,2,3,4,,\n")
    assert cli(f"convert b.csv {COUNTS}").refused("Softconf", "--bids")
    assert cli(f"convert b.csv {COUNTS} --bids 1=1,2=2,3=3,4=4").json["papers"][0]["scores"]["d"] == 4


@pytest.mark.parametrize(
    ("rows", "conflicts"),
    [
        ("1,contact,a@x/1,clearcontact,a@x", [(), (), ()]),
        ("1,contact,a@x/1,clearconflict,a@x", [("a@x",), (), ()]),
        ("all,conflict,a@x/2-3,clearconflict,all", [("a@x",), (), ()]),
        ("1-2,decision,,Desk rejected/2,cleardecision,", [(), ()]),
    ],
)
def test_hotcrp_undoes_only_what_a_row_names(write, rows, conflicts):
    held = write("h.csv", "paper,action,email,decision\n" + rows.replace("/", "\n"))
    conference = verify.load(write("p.csv", PREFERENCES), assignment=held, reviews=1, max_load=1)
    assert [paper.conflicts for paper in conference.papers] == conflicts


@pytest.mark.parametrize("columns", ["uid,x", "first,last"])
def test_a_person_named_otherwise_than_by_address_is_not_everyone(cli, write, columns):
    write("p.csv", PREFERENCES)
    write("h.csv", f"paper,action,email,{columns}\n1,clearreview,,7,Oak\n")
    assert cli(f"measure p.csv {COUNTS} --only usw --assignment h.csv").refused("only HotCRP knows")


def test_hotcrp_users_review_if_they_are_on_the_pc(cli, write):
    write("p.csv", PREFERENCES)
    rows = "c@x,pc sysadmin,,conflict\nd@x,unlistedpc,,\ne@x,pc,yes,\nf@x,,,\ng@x,sysadmin,,\n"
    write("u.csv", "email,roles,disabled,topic: Conflict-free types\n" + rows)
    assert cli(f"convert p.csv --reviewers u.csv {COUNTS}").json["agents"] == ["a@x", "b@x", "c@x", "d@x"]


def test_the_limits_in_a_list_of_reviewers(cli, write, exports):
    header, first, *rest = (exports / "committee.csv").read_text("utf-8").splitlines()
    write("x/committee.csv", "\n".join([f"{header},max", f"{first},3", *rest]))
    assert cli(f"convert x {COUNTS}").json["loads"] == {"ann@example.org": 3}
    write("p.csv", PREFERENCES)
    write("r.csv", "Email,Quota,Domain Conflicts Entered,User Type\na@x,2,Yes,Faculty\nb@x,-,No,Student\n")
    assert cli(f"convert p.csv --reviewers r.csv --loads r.csv {COUNTS}").json["loads"] == {"a@x": 2}
    assert "Give the file as --loads too" in cli(f"convert p.csv --reviewers r.csv {COUNTS}").said


def test_a_replaced_file_keeps_its_conflicts(cli, write, exports):
    append(exports / "bidding.csv", "3,Cy,1,conflict\n")
    write("tpms.csv", "".join(f"{p},{a}@example.org,{p}\n" for p in (1, 2, 3, 4) for a in ("ann", "bo", "cy", "di")))
    shutil.copy(exports / "assignment.csv", "held.csv")
    write("x/bulk.csv", "paper,action,email\n2,conflict,di@example.org\n")
    assert cli(f"check x {COUNTS} --scores tpms.csv --assignment held.csv").said.count("despite a conflict") == 2


def test_the_upload_takes_the_assignment_pages_numbers(cli, write, exports):
    names = ("ann", "bo", "cy", "di")
    write("x/reviewer.csv", "".join(f"{21 + at},N,{name}@example.org,pc\n" for at, name in enumerate(names)))
    rows = cli(f"assign x {COUNTS} --algorithm tpms --format easychair").out.split()
    assert sorted(rows) == ["21,3", "22,4", "23,1", "24,2"]


def test_cmt_papers_are_a_folders_assignment_of_last_resort(cli, write):
    write("Papers.txt", "Paper ID\tAuthor Emails\tReviewer Emails\n1\ta@x*\tb@x\n2\tb@x\tb@x\n")
    write("s.csv", "Paper ID,Email,TPMS Score\n1,b@x,1\n2,a@x,1\n")
    for line in ("check .", "check . --assignment Papers.txt"):
        assert "'b@x' reviews her own paper '2'" in cli(f"{line} {COUNTS}").out


@pytest.mark.parametrize(
    ("name", "damage", "words"),
    [
        ("bidding.csv", lambda text: text.replace("\n2,", "\n2E+00,", 1), "no member's number"),
        ("submission.csv", lambda text: text.replace("\n1,", "\n#DIV/0!,", 1), "no submission's number"),
    ],
)
def test_a_damaged_easychair_number_is_no_new_person_or_paper(tmp_path, name, damage, words):
    folder = shutil.copytree(ROOT / "examples/easychair", tmp_path / "exports")
    (folder / name).write_text(damage((folder / name).read_text()))
    with pytest.raises(ValueError, match=words):
        verify.load(folder, reviews=1, max_load=1)


@pytest.mark.parametrize("lines", [0, 1])
def test_a_failed_export_is_warned_of(tmp_path, lines):
    folder = shutil.copytree(ROOT / "examples/easychair", tmp_path / "exports")
    kept = (folder / "submission.csv").read_text().splitlines(keepends=True)[:lines]
    (folder / "submission.csv").write_text("".join(kept))
    (folder / "conflict.csv").touch()
    (warning,) = verify.load(folder, reviews=1, max_load=1).warnings
    assert "submission.csv" in warning
    assert "conflict.csv" not in warning
