from django.urls import path

from bonnefin.console.start import checklist, identity, parallel

urlpatterns = [
    path("", checklist.going_live, name="start"),
    path("identity/", identity.identity, name="identity"),
    path("parallel/", parallel.parallel_run, name="parallel_run"),
    path("parallel/begin/", parallel.begin, name="begin_parallel_run"),
    path("parallel/compare/", parallel.compare, name="compare_charges"),
    path("parallel/comparison.xlsx", parallel.workbook, name="comparison_workbook"),
    path("parallel/end/", parallel.end, name="end_parallel_run"),
]
