from contextlib import closing

import psycopg2
import pytest

FILTERING = "--method", "iterative-filtering"


def test_one_method_is_shown_with_its_problems_and_settings(user):
    listing = user.run("methods", "iterative-filtering").stdout
    assert "Refuses: a depot site at every customer" in listing
    assert "neighbours=30  (a whole number >= 1)" in listing
    assert "auto" not in listing.splitlines()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((*FILTERING, "--set", "neighbours"), "--set takes NAME=VALUE"),
        ((*FILTERING, "--set", "neighbours=0"), "takes a whole number >= 1, not '0'"),
        (("--set", "neighbours=5"), "auto has no setting 'neighbours'; it has none"),
        (FILTERING, "a depot site at every customer; use the method auto"),
    ],
)
def test_a_wrong_setting_or_method_is_refused_before_anything_starts(user, towns, arguments, cause):
    assert cause in user.run("submit", towns, *arguments, expect=2).stderr
    assert not user.home.exists()


def test_settings_are_stored_with_the_job(user, sites_file, database_url, broker_url):
    user.variables |= {"DEPOTWISE_DATABASE_URL": database_url, "DEPOTWISE_BROKER_URL": broker_url}
    user.run("submit", sites_file(), *FILTERING, "--set", "neighbours=5", "--set", "savings-margin=0.5")
    with closing(psycopg2.connect(database_url)) as connection, connection.cursor() as cursor:
        cursor.execute("SELECT settings -> 'parameters' FROM jobs")
        assert cursor.fetchall() == [({"neighbours": 5, "savings_margin": 0.5},)]
