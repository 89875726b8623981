from django.urls import path

from bonnefin.console.surveillance import head_traders, proposing

urlpatterns = [
    path("suspend/", proposing.suspend, name="propose_suspension"),
    path("suspension/<int:pk>/lift/", proposing.lift_suspension, name="propose_resumption"),
    path("suspension/<int:pk>/correct/", proposing.correct_suspension, name="propose_suspension_correction"),
    path(
        "suspension/<int:pk>/withdraw/", proposing.withdraw_suspension, name="propose_suspension_withdrawal"
    ),
    path("notice/", proposing.publish_notice, name="propose_notice"),
    path("notice/<int:pk>/replace/", proposing.publish_notice, name="propose_notice_replacement"),
    path("notice/<int:pk>/withdraw/", proposing.withdraw_notice, name="propose_notice_withdrawal"),
    path("close-access/", proposing.close_access, name="propose_closure"),
    path("closure/<int:pk>/lift/", proposing.lift_closure, name="propose_closure_lifting"),
    path("closure/<int:pk>/withdraw/", proposing.withdraw_closure, name="propose_closure_withdrawal"),
    path("head-trader/", head_traders.enter, name="enter_head_trader"),
    path("head-trader/<int:pk>/correct/", head_traders.enter, name="correct_head_trader"),
]
