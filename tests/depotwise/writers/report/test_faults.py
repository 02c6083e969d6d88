"""The HTML report of routes that break rules."""

import numpy as np

from depotwise import Customers, Depots, Problem, load_solution

RED_NEAR = """const { canvas, view } = report.routeMap;
    const [x, y] = view.place(report.solution[arguments[0]], arguments[1]);
    const pixels = canvas.getContext("2d").getImageData(x - 10, y - 10, 20, 20).data;
    return pixels.some((red, at) => at % 4 === 0 && red > 200 && pixels[at + 1] < 9 && pixels[at + 3] > 50)"""


def test_the_page_warns_and_each_fault_leads_to_its_place(page, faulty):
    page.open(faulty)
    assert page.browser.title.startswith("Not feasible")
    assert page.words("#verdict") == "Not a feasible plan: 11 faults"
    page.find("#faults summary").click()
    places = ["f", "e", "Route 4", "c", "Route 1", "E", "W", "E", "b", "Route 2", "Route 1"]
    for number, (fault, place) in enumerate(zip(faulty.solution.faults, places, strict=True)):
        assert page.words(f"[data-fault='{number}']") == f"{number + 1} {fault.text}"
        page.find(f"[data-fault='{number}']").click()
        assert fault.text in page.card(place)


def test_faults_are_red_on_the_map_and_a_customer_left_out_can_be_clicked(page, faulty):
    page.open(faulty)
    assert all(
        page.run(RED_NEAR, "pins", pin) for pin in range(page.run("return report.solution.pins.length"))
    )
    page.click_map(page.pixel("stops", 6))
    assert page.card("f").startswith("CUSTOMER f customer f is not visited Demand 1")


def test_only_what_is_at_fault_is_red(page, drawn, matrix_only):
    page.open(drawn(matrix_only.problem, [("D", "ab")]))
    assert [page.run(RED_NEAR, "stops", stop) for stop in range(3)] == [False, False, True]


def test_a_flood_of_faults_is_abridged_and_the_card_gives_the_rest(page, drawn):
    customers = Customers(coordinates=np.mgrid[:40, :30].reshape(2, -1).T, demand=1)
    problem = Problem(customers=customers, depots=Depots(coordinates=[(0, 0)], ids=["D"]), vehicle_capacity=1)
    page.open(drawn(problem, [("D", [1, 2])]))
    page.find("#faults summary").click()
    assert "1,178 more customers are left out 1199 route 1 carries 2" in page.words("#faults")
    page.find("#faults .more").click()
    assert "IN ALL (1,199) 1 customer 3 is not visited" in page.card("Faults")
    page.find("#card .fault").click()
    assert "customer 3 is not visited" in page.card("3")


def test_routes_keep_the_names_that_the_faults_call_them_by(page, shops):
    (shops.folder / "today.csv").write_text("route,depot,customer\nBlå,W,007\nBlå,W,A\n12,E,B\n", "utf-8")
    shops.solution = load_solution(shops.folder / "today.csv", shops.problem, allow_faults=True)
    page.open(shops)
    page.search("bla")
    assert "route Blå reaches customer A" in page.card("Blå")
    page.search("route 12")
    assert page.card("Route 12").startswith("ROUTE Route 12 Route 2 Stops 1")
