"""Times Splink 4 on historical_50k, with the blocking, comparisons and training of its own example for that table.

Reads the rows as CSV from standard input. Prints the seconds, and then the cluster of each row.
"""

import logging
import sys
import time

import pandas
import splink
from splink import comparison_library

CLUSTER_THRESHOLD = 0.95


def start_of(column: str, length: int) -> str:
    return f"substr({column}, 1, {length})"


def settings() -> splink.SettingsCreator:
    district = start_of("postcode_fake", 3)
    blocks = [
        [start_of("first_name", 3), start_of("surname", 4)],
        [start_of("first_name", 2), start_of("surname", 2), start_of("dob", 4)],
        *(["dob", other] for other in ["first_name", "surname", "birth_place"]),
        *(["postcode_fake", other] for other in ["first_name", "surname"]),
        *([district, other] for other in ["first_name", "surname", "dob"]),
    ]
    exact = [comparison_library.ExactMatch(column) for column in ["birth_place", "occupation"]]
    return splink.SettingsCreator(
        link_type="dedupe_only",
        blocking_rules_to_generate_predictions=[splink.block_on(*block) for block in blocks],
        comparisons=[
            comparison_library.ForenameSurnameComparison(
                "first_name", "surname", forename_surname_concat_col_name="full_name"
            ),
            comparison_library.DateOfBirthComparison("dob", input_is_string=True),
            comparison_library.PostcodeComparison("postcode_fake"),
            *(comparison.configure(term_frequency_adjustments=True) for comparison in exact),
        ],
    )


def train(linker: splink.Linker) -> None:
    sure_blocks = [
        ["first_name", "surname", "dob"],
        [start_of("first_name", 2), "surname", start_of("postcode_fake", 2)],
        ["dob", "postcode_fake"],
    ]
    training = linker.training
    training.estimate_probability_two_random_records_match([splink.block_on(*block) for block in sure_blocks], 0.6)
    training.estimate_u_using_random_sampling(max_pairs=5e6)
    for block in [["first_name", "surname"], ["dob"]]:
        training.estimate_parameters_using_expectation_maximisation(
            splink.block_on(*block), estimate_without_term_frequencies=True
        )


def main() -> None:
    logging.disable(logging.WARNING)
    columns = ["first_name", "surname", "dob", "birth_place", "postcode_fake", "gender", "occupation"]
    rows = pandas.read_csv(sys.stdin, names=columns, dtype=object, keep_default_na=False, na_values=[""])
    rows["unique_id"] = rows.index
    rows["full_name"] = rows["first_name"] + " " + rows["surname"]

    start = time.perf_counter()
    linker = splink.Linker(rows, settings(), db_api=splink.DuckDBAPI())
    train(linker)
    pairs = linker.inference.predict()
    clusters = linker.clustering.cluster_pairwise_predictions_at_threshold(pairs, CLUSTER_THRESHOLD)
    print(time.perf_counter() - start)
    print(*clusters.as_pandas_dataframe().sort_values("unique_id")["cluster_id"], sep="\n")


if __name__ == "__main__":
    main()
