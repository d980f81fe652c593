import json
import os
import resource
from html.parser import HTMLParser
from pathlib import Path

from support import CASES, CommandTest, read_csv, snapshot, write_csv, write_problem

BASE = CASES / "base.json"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.text.append(data)


class Folder(CommandTest):
    def test_a_new_answer_replaces_all_of_the_old_and_nothing_else(self):
        self.solve(BASE, "--save-x")
        Path("out/notes.txt").write_text("mine")
        Path("out/assignment.csv").write_text("mine too")
        self.solve(BASE, "--round", "none")
        self.assertEqual(set(snapshot("out")), {"result.json", "report.html", "notes.txt", "assignment.csv"})
        self.assertEqual(Path("out/assignment.csv").read_text(), "mine too")

    def test_a_file_in_the_way_is_never_overwritten(self):
        for name in ("result.json", "report.html", "assignment.npy", "x.npy"):
            os.mkdir(folder := f"with-{name}")
            Path(folder, name).write_text("mine")
            self.assertIn(name, self.badmm("solve", BASE, "--save-x", "--out", folder, status=2))
            self.assertEqual(snapshot(folder), {name: b"mine"})
        self.assertIn("not a folder", self.badmm("solve", BASE, "--out", "with-x.npy/x.npy", status=2))

    def test_a_damaged_list_of_files_reaches_nothing_outside_the_folder(self):
        result = self.solve(BASE)
        Path("precious").write_text("mine")
        Path("out/result.json").write_text(json.dumps({**result, "files": [*result["files"], "../precious", "..", 7]}))
        self.solve(BASE)
        self.assertEqual(Path("precious").read_text(), "mine")

    def test_a_newer_folder_is_left_alone(self):
        result = self.solve(BASE)
        Path("out/result.json").write_text(json.dumps({**result, "format": 2}))
        before = snapshot("out")
        self.assertIn("newer", self.badmm("solve", BASE, "--out", "out", status=2))
        self.assertEqual(snapshot("out"), before)

    def test_a_failed_run_keeps_the_earlier_answer(self):
        problem = self.generate("gap", 2000)
        self.solve(BASE, "--save-x")
        before = snapshot("out")

        def small_disk():
            resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

        said = self.badmm("solve", problem, "--save-x", "--out", "out", status=1, preexec_fn=small_disk)
        self.assertRegex(said, "cannot write .*x.npy")
        self.badmm("solve", problem, "--tolerance", "-1", "--out", "out", status=2)
        self.assertEqual(snapshot("out"), before)
        self.badmm("solve", problem, "--tolerance", "-1", "--out", "new/deep/", status=2)
        self.assertFalse(Path("new").exists())

    def test_what_a_killed_run_left_is_cleared(self):
        os.makedirs("out/.badmm-partial-abcdef")
        Path("out/.badmm-partial-abcdef/x.npy").write_text("half")
        self.solve(BASE)
        self.assertEqual(set(snapshot("out")), {"result.json", "report.html", "assignment.npy"})


class UsersText(CommandTest):
    def test_ids_stay_text(self):
        guarded = ["=1+1", "+49", "-2+3", "@SUM(A1)", "'=x"]
        items = [*guarded, "007", "-5", "a,b", 'say "hi"', "two\nlines", "a;=1", "Zoë", "'t Zand"]
        owners = ["<script>alert(1)</script>", "=A1&\x1b[2J"]
        pairs = [(item, owner, cost) for item in items for cost, owner in enumerate(owners)]
        write_csv("pairs.csv", [("item", "owner", "cost"), *pairs])
        write_csv("owners.csv", [("owner", "capacity"), (owners[0], 1), (owners[1], 99)])
        said = self.badmm("solve", "pairs.csv", "--owners", "owners.csv", "--out", "out")
        self.assertNotIn("\x1b", said)

        rows = read_csv("out/assignment.csv")[1:]
        self.assertEqual([row[0] for row in rows], ["'" + item if item in guarded else item for item in items])
        self.assertEqual({row[1] for row in rows}, {owners[0], "'" + owners[1]})
        self.assertEqual(json.loads(Path("out/result.json").read_bytes())["owner_ids"], owners)
        page = Page("out/report.html")
        self.assertNotIn("script", page.tags)
        self.assertIn(owners[0], page.text)

    def test_an_item_without_an_owner_keeps_its_row(self):
        write_csv("pairs.csv", [("i", "o", "cost"), ("a", "P", -1), ("b", "P", 1)])
        tables = {"pairs": {"file": "pairs.csv", "item": "i", "owner": "o"}}
        self.solve(write_problem(tables=tables, objective={"type": "linear", "coefficients": {"pairs": "cost"}}))
        self.assertEqual(read_csv("out/assignment.csv"), [["item", "owner"], ["a", "P"], ["b", ""]])

    def test_the_report_stands_alone_and_lists_every_owner(self):
        self.solve(self.generate("matching", 300, "--owners", 200), "--tolerance", 1e-3, "--round", "none")
        page = Page("out/report.html")
        self.assertFalse(page.attributes & {"src", "href"})
        self.assertEqual(page.tags.count("figure"), 4)
        self.assertLessEqual({f"owner {owner}" for owner in range(200)}, set(page.text))
