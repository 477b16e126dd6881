"""Rerun the breast-cancer study of Eliseussen, Frigessi and Vitelli (arXiv:2312.12966).

The data is the TCGA Research Network's project TCGA-BRCA. Expression and clinical tables are at
https://portal.gdc.cancer.gov and https://xenabrowser.net, and the subtypes in the PanCancer Atlas
study at https://www.cbioportal.org. DATA is a folder with two files, each with a row per patient:

- expression.csv: patient, then a column for each of the 50 PAM50 genes. Higher is more expressed.
  ESR1 becomes a covariate, and every other column is ranked within the patient. The unit changes
  those ranks: the paper used counts normalised by DESeq2. --expression names another such file.
- clinical.csv: patient, subtype, the numbers age, time (since diagnosis), BRCA1, BRCA2 and TP53,
  and the categories ethnicity, treatment and status. Leave an unknown value empty.

As in the paper, the study is of the patients who have a subtype. The fits never see it.
"""

import warnings
from collections.abc import Sequence
from pathlib import Path

import bmmx
import polars as pl
from case_study import MODELS, CaseStudy, require_columns
from study_output import study_parser, write_chart, write_table

NUMBERS = ["age", "time", "BRCA1", "BRCA2", "TP53"]
CATEGORIES = ["ethnicity", "treatment", "status"]


def _read(path: Path, columns: list[str]) -> pl.DataFrame:
    if not path.is_file():
        raise bmmx.DataError(f"{path} does not exist. --help says where to get the data.")
    table = pl.read_csv(path, infer_schema_length=None, null_values=["", "NA"])
    require_columns(table, columns, path)
    return table


def read_patients(
    folder: Path, file: str = "expression.csv", *, quick: bool
) -> tuple[bmmx.Preferences, pl.Series]:
    """The rankings of the genes with the nine covariates, and each patient's subtype."""
    expression = _read(folder / file, ["patient", "ESR1"])
    clinical = _read(folder / "clinical.csv", ["patient", "subtype", *NUMBERS, *CATEGORIES])
    if absent := expression.join(clinical, on="patient", how="anti")["patient"].to_list():
        message = f"Left out, having no row in clinical.csv: {', '.join(map(str, absent))}."
        warnings.warn(message, bmmx.DataWarning, stacklevel=2)
    clinical = expression.select("patient").join(
        clinical, on="patient", how="left", maintain_order="left"
    )
    data = bmmx.from_scores(expression, assessor="patient", covariates=["ESR1"]).with_covariates(
        clinical.with_columns(pl.col(NUMBERS).cast(pl.Float64), pl.col(CATEGORIES).cast(pl.String)),
        on="patient",
        covariates=[*NUMBERS, *CATEGORIES],
    )
    subtypes = clinical["subtype"]
    known = subtypes.is_not_null().arg_true()
    if known.is_empty():
        raise bmmx.DataError(f"No patient has a subtype in {folder / 'clinical.csv'}.")
    print(f"{len(known):,} of {len(subtypes):,} patients have a subtype")
    known = known.head(150) if quick else known
    return data.take(known.to_numpy()), subtypes.gather(known)


def misclassification(posterior: bmmx.Posterior, subtypes: pl.Series) -> dict[str, float]:
    """The paper's rate matches clusters to subtypes one to one; the other lets them share one."""
    accuracy = posterior.accuracy(subtypes)
    commonest = posterior.contingency(subtypes).group_by("cluster").agg(pl.col("count").max())
    return {
        "one_to_one": 1 - accuracy.share_correct,
        "outside_commonest_subtype": 1 - int(commonest["count"].sum()) / len(subtypes),
        "adjusted_rand": accuracy.adjusted_rand,
    }


def main(arguments: Sequence[str] | None = None) -> None:
    parser = study_parser(__doc__, "results/breast_cancer")
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder with your two files")
    parser.add_argument("--expression", default="expression.csv", metavar="FILE", help="in DATA")
    options = parser.parse_args(arguments)
    try:
        data, subtypes = read_patients(options.data, options.expression, quick=options.quick)
    except (bmmx.DataError, OSError, pl.exceptions.PolarsError) as error:
        parser.error(str(error))
    fits = CaseStudy(data, bmmx.GoodnessOfFit(theta=1, gamma=0.5), options).run(clusters=4)
    folder = options.output
    for model, posterior in fits.items():
        top = posterior.top_k(10).group_by("cluster", maintain_order=True).head(10)
        write_table(top, folder, f"{model}_top_10")
        write_table(posterior.contingency(subtypes), folder, f"{model}_subtypes")
        write_chart(posterior.plot.contingency(subtypes), folder, f"{model}_subtypes")
        write_chart(posterior.plot.covariates(), folder, f"{model}_profile")
    rates = [{"model": MODELS[m], **misclassification(fit, subtypes)} for m, fit in fits.items()]
    write_table(pl.DataFrame(rates), folder, "misclassification")
    print(f"Wrote the tables and plots to {folder}")


if __name__ == "__main__":
    main()
