"""Tables of ratings and of items' topics, as users have them."""

import numpy as np
import pandas as pd
import pytest
from helpers import build

import submodgym
from submodgym import InputError
from submodgym.envs.registry import make_env

ROWS = [
    (1, 10, 5), (1, 20, 2.5), (2, 10, 4), (2, 30, 1), (3, 10, 3.5), (3, 30, 4.5), (3, 20, 2), (4, 20, 3), (4, 30, 5),
]  # fmt: skip
RATINGS = "userId,movieId,rating,timestamp\n" + "".join(f"{r},{i},{v},96498270{r}\n" for r, i, v in ROWS)
MOVIES = 'movieId,title,genres\n10,"Heat, The (1995)",Action|Crime\n20,Up (2009),Comedy\n30,Ran (1985),Action\n'
GENRES = {10: ["Action", "Crime"], 20: "Comedy", 30: "Action"}


def read(ratings, topics=GENRES, **options):
    """Each item's shares and its mean response in the model, and the responses of the readers who are played."""
    source = make_env("Recommendation", ratings=ratings, topics=topics, **options).instance_source
    problem = source.fixed
    played = [source.world(key).responses[0] for key in range(source.n_records)]
    return {
        label: (problem.data.shares[item].tolist(), problem.panel.means[item], [row[item] for row in played])
        for item, label in enumerate(problem.labels)
    }


# Readers 1 and 3 make the model, and 2 and 4 are played. The topics are Action, Comedy and Crime.
EXPECTED = {"10": ([0.5, 0, 0.5], 2.5, [2, 0]), "20": ([0, 1, 0], 0.5, [0, 1]), "30": ([1, 0, 0], 1.5, [0, 3])}


@pytest.mark.parametrize(
    "text",
    [
        RATINGS,
        "".join(f"{r}\t{i}\t{v}\t88125094{r}\n" for r, i, v in ROWS),
        "Stars;Film;Viewer\n" + "".join(f"{str(v).replace('.', ',')};{i};{r}\n" for r, i, v in reversed(ROWS)),
        ",user_id,item_id,score\n" + "".join(f"{n},{r}.0,{i}.0,{v}\n" for n, (r, i, v) in enumerate(ROWS)),
        "rating_id,customer,product,rating,rating_date\n"
        + "".join(f"{n + 7},c{r},{i},{v},2024-01-0{r}\n" for n, (r, i, v) in enumerate(ROWS)),
        "user,item,rating\n" + "".join(f"{r},{i},{2 * v}\n" for r, i, v in ROWS),
        "user,item,rating\n" + "".join(f"{r},{i},{4 * v - 10}\n" for r, i, v in ROWS) + "2,20,-10\n",
        RATINGS + "2,20,,964982709\n",
        RATINGS + "2,10,1,100\n1,10,1,100\n",
        "user,item,rating,date\n4,30,1,13/03/2024\n"
        + "".join(f"{r},{i},{v},02/04/2024\n" for r, i, v in ROWS)
        + "2,10,1,28/02/2024\n",
        "user,item,rating\n2,10,1\n" + "".join(f"{r},{i},{v}\n" for r, i, v in ROWS),
    ],
)
def test_ratings_in_any_layout_and_scale_give_the_same_responses(saved, text):
    assert read(saved(text)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        MOVIES,
        'title,genres,id\nHeat,"Action, Crime",10\nUp,Comedy,20\nRan,Action,30\n',
        "movie,genre\n10,Action\n10,Crime\n20,Comedy\n30,Action\n",
        ",id,title,genres\n0,10,Heat,Action|Crime\n1,20,30,Comedy\n2,30,Ran,Action\n",
        "userId,movieId,genres\n30,10,Action|Crime\n10,20,Comedy\n20,30,Action\n30,30,Action\n",
        "rownames,movieId,genres\n30,10,Action|Crime\n10,20,Comedy\n20,30,Action\n",
        "10,Action|Crime\n20,Comedy\n30,Action\n",
        "movieId,tags\n10,\"['Action', 'Crime']\"\n20,['Comedy']\n30,['Action']\n40,[]\n",
        "movieId,title,Action,Comedy,Crime\n10,Heat,0.5,0,0.5\n20,Up,0,1,0\n30,Ran,1,0,0\n",
    ],
)
def test_topics_in_any_layout_give_the_same_shares(saved, text):
    assert read(ROWS, saved(text)) == EXPECTED


def test_frames_arrays_and_workbooks_are_read_as_files_are(saved):
    frame = pd.read_csv(saved(RATINGS))
    movies = pd.read_csv(saved(MOVIES, "movies.csv"))
    assert read(frame, movies) == EXPECTED
    assert read(frame.sample(frac=1, random_state=0), movies.set_index("movieId")) == EXPECTED
    assert read(frame.set_index(["userId", "movieId"]), movies.set_index("movieId")["genres"]) == EXPECTED
    assert read(np.array(ROWS)) == EXPECTED
    assert read(saved({"Ratings": [("reader", "item", "rating"), *ROWS]}, "f.xlsx")) == EXPECTED


def test_likes_have_one_cutoff_and_given_cutoffs_are_used(saved):
    likes = "user,item,liked\n" + "".join(f"u{r},m{i},{'yes' if v > 3 else 'no'}\n" for r, i, v in ROWS)
    found = read(saved(likes), {f"m{item}": genres for item, genres in GENRES.items()})
    assert [found[item][1:] for item in ("m10", "m20", "m30")] == [(1, [1, 0]), (0, [0, 0]), (0.5, [0, 1])]
    assert read(ROWS, cutoffs=[2, 4.5])["30"][1:] == (0.5, [0, 2])


def test_what_is_left_out_or_guessed_is_reported(saved):
    ratings = saved(RATINGS + "1,40,5,1\n1,50,5,1\n2,60,5,1\n1,10,3,1\n3,40,,1\n")
    movies = saved(MOVIES + "40,Odd,(no genres listed)\n60,Rare,Drama\n", "movies.csv")
    problem = build("Recommendation", ratings=ratings, topics=movies)
    said = " ".join(problem.assumed)
    assert problem.labels == ["10", "20", "30"]
    assert "1 row without a rating" in said
    for words in ("without a topic are left out: 40, 50", "3 of the 4 items", "1 repeated rating", "above: 2, 3, 4"):
        assert words in said
    assert build("Recommendation", ratings=ratings, topics=movies, n_items=2).labels == ["10", "20"]


def test_costs_and_preference_are_matched_by_label():
    options = {"costs": {30: 3, 20: 2, 10: 1}, "preference": {"Crime": 3, "Action": 1, "Comedy": 2}, "n_items": 2}
    problem = build("Recommendation", ratings=ROWS, topics=GENRES, **options)
    assert problem.rules.costs.tolist() == [[1] * 4, [2] * 4]
    assert problem.data.preference.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b,c,d\n1,10,5,7\n2,10,4,8\n", {}, "no column is named for reader and item and rating.*reader=a"),
        ("user,item\n1,10\n2,10\n", {}, "a row for each reader, item and rating"),
        (RATINGS + "1,30,good,5\n", {}, "line 11.*'good' is not a number"),
        (RATINGS + ",30,4,5\n", {}, "line 11.*has no reader"),
        (RATINGS + "1,30,99,5\n", {}, "run from 1 to 99.*give cutoffs"),
        ("user,item,rating\nAnn,10,5\nann,20,3\n", {}, "differ only in case"),
        ("user,item,rating\n1,10,5\n2,20,3\n3,10,4\n", {}, "3 readers.*Each needs 2"),
        (RATINGS, {"topics": {"Heat": "Crime"}}, "give both tables the same labels"),
        (RATINGS, {"topics": np.eye(3)}, "must name its items"),
        (RATINGS, {"topics": None}, "give topics too"),
        (RATINGS, {"topics": {10: [str(topic) for topic in range(1001)]}}, "limit is 1,000"),
        (RATINGS, {"n_items": 5001}, "from 1 to 5,000"),
        (RATINGS, {"cutoffs": [3, 2]}, "each above the one before"),
        (RATINGS, {"cutoffs": [5]}, "give lower cutoffs"),
        (RATINGS, {"level_probs": [0.5, 0.5]}, "settle level_probs"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_fix(saved, text, options, message):
    with pytest.raises(InputError, match=message):
        build("Recommendation", ratings=saved(text), **{"topics": GENRES} | options)


def test_two_columns_that_could_each_name_the_items_are_refused(saved):
    topics = saved("a,b,genres\n10,20,Action\n20,10,Comedy\n")
    with pytest.raises(InputError, match=r"a and b could each be label.*label=a"):
        build("Recommendation", ratings=ROWS, topics=topics)


def test_a_table_of_shares_with_other_numbers_is_refused(saved):
    topics = saved("movieId,year,Action\n10,1995,1\n20,2009,0\n")
    with pytest.raises(InputError, match=r"1995 is not a share.*unused=year"):
        build("Recommendation", ratings=ROWS, topics=topics)
    assert build("Recommendation", ratings=ROWS, topics=f"{topics}::unused=year").labels == ["10"]


def advice_after(history):
    return submodgym.advise("Recommendation", history, ratings=ROWS, topics=GENRES, budget=12)


@pytest.mark.parametrize(
    "text",
    [
        "movieId,rating\n10,3\n20,\n",
        "userId,movieId,rating,timestamp\n9,10,2.5,1\n9,20,1,2\n",
        "film;stars\n10;2,5\n20;unrated\n",
        "10,3\n20\n",
    ],
)
def test_a_history_holds_ratings_and_never_levels(saved, text):
    # Three stars are the response 1, which costs 2 and covers a third of Action's and Crime's halves.
    advice = advice_after(saved(text))
    assert advice.remaining == 12 - 2 - 1
    assert advice.value == pytest.approx((0.5 + 1 / 6) / 2 / 3)
    assert advice.purchases == advice_after([(10, 3), (20, None)]).purchases


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("movieId,rating\n10,8\n", "line 2.*from 0 to 5"),
        ("movieId,rating\n10,#DIV/0!\n", "is no rating"),
        ("movieId,rating\n10,yes\n", "is no rating"),
        ("film,level\n10,3\n", "level is 3"),
        ("userId,movieId,rating\n8,10,3\n9,20,3\n", "9 is another reader"),
    ],
)
def test_a_history_that_may_mean_something_else_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        advice_after(saved(text))


def test_a_simulated_history_is_read_back(saved):
    start = build("Recommendation", ratings=ROWS, topics=GENRES).start()
    for response in range(4):
        history = submodgym.format_history([("10", start.describe(0, (response + 1,)))])
        assert advice_after(saved(history)).remaining == 12 - 1 - response
