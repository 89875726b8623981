"""The portal's pages, under /portal/."""

from django.urls import path

from portal.pages import blocks, cancellations, iso20022, overview

app_name = "portal"

urlpatterns = [
    path("", overview.overview, name="overview"),
    path("blocks/", blocks.blocks, name="blocks"),
    path("blocks/declare/", blocks.declare, name="declare_block"),
    path("blocks/<int:number>/", blocks.block, name="block"),
    path("cancellations/", cancellations.cancellations, name="cancellations"),
    path("cancellations/ask/", cancellations.ask, name="ask_cancellation"),
    path("cancellations/<int:request_id>/answer/", cancellations.answer, name="answer_cancellation"),
    path("iso20022/", iso20022.download, name="iso20022"),
]
