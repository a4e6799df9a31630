"""The pages. Their live parts are rendered here, escaped, and fetched again by static/live.js."""

import gzip
import time
from functools import cache
from importlib import metadata, resources

from flask import Flask, Response, jsonify, make_response, render_template, request
from werkzeug.exceptions import HTTPException

from monitor import wording
from monitor.metrics import render_metrics
from monitor.plan import task_for
from monitor.store.database import StoreError
from monitor.store.requests import RequestState
from monitor.store.users import Role
from monitor.web import advice, api
from monitor.web.access import control_access, visitor
from monitor.web.acting import acting, keeping
from monitor.web.alarms import alarm_routes
from monitor.web.asking import MACHINE, ROWS_ON_A_PAGE, page_asked
from monitor.web.fleet import Figures, FleetView
from monitor.web.guard import guard, wants_page
from monitor.web.people import people
from monitor.web.planning import plan_routes
from monitor.web.server import is_behind_a_proxy
from wearline.errors import InputError
from wearline.mqtt.evidence import Occasion
from wearline.mqtt.signing import Action
from wearline.statuses import Alarm, Outcome, Status
from wearline.wording import number, time_span

_ENUMS_IN_TEMPLATES = (Action, Alarm, Figures, Occasion, Outcome, RequestState, Role, Status)
_MAX_BODY_BYTES = 16 * 1024  # but for a model


def create_app(fleet: FleetView, token: str | None = None, public_url: str | None = None) -> Flask:
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = _MAX_BODY_BYTES
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals.update(
        words=wording, advice=advice, number=number, time_span=time_span, task_for=task_for, now=time.time
    )
    app.jinja_env.globals.update(fleet=fleet, me=visitor, page_asked=page_asked, rows_on_a_page=ROWS_ON_A_PAGE)
    app.jinja_env.globals.update({kind.__name__: kind for kind in _ENUMS_IN_TEMPLATES})
    guard(app)
    control_access(app, fleet.database, token, is_behind_a_proxy(public_url))
    for routes in (api.reading(fleet), acting(fleet), keeping(fleet)):
        app.register_blueprint(routes, url_prefix="/api/v1")
    for routes in (people(fleet.database, token), alarm_routes(fleet), plan_routes(fleet, public_url)):
        app.register_blueprint(routes)
    app.register_error_handler(HTTPException, lambda error: _refusal(error.description, error.get_response()))
    app.register_error_handler(InputError, lambda error: _refusal(str(error), Response(status=400)))
    app.register_error_handler(
        StoreError, lambda error: _refusal(f"the database is down: {error}", Response(status=503))
    )
    plotly_js = resources.files("plotly") / "package_data" / "plotly.min.js"
    plotly_url = f"/plotly-{metadata.version('plotly')}.min.js"

    @app.get("/")
    def fleet_page() -> str:
        overview = fleet.overview()
        machines = api.asked_for(overview)
        shown = fleet.machines(machines if "all" in request.args else api.on_the_page(machines))
        return render_template(
            "fleet.html",
            sites=sorted({each.site for each in overview.everything}),
            shown=shown,
            total=len(machines),
            counts=overview.counts(machines),
            filters={name: request.args[name] for name in ("site", "q", "retired") if request.args.get(name)},
            retired_count=sum(each.is_retired for each in overview.everything),
            shared=sorted({f"{each.site}/{each.gateway}" for each in shown if each.name_shared}),
        )

    @app.get(MACHINE)
    def machine_page(machine_id: int) -> str:
        return render_template("machine.html", m=fleet.machine(machine_id), plotly_url=plotly_url)

    @app.get("/metrics")
    def metrics() -> Response:
        body, content_type = render_metrics(fleet.database, fleet.link_problem())
        return Response(body, content_type=content_type)

    @cache
    def packed_plotly() -> bytes:
        return gzip.compress(plotly_js.read_bytes(), 4)

    @app.get(plotly_url)
    def plotly() -> Response:
        headers = {"Cache-Control": "private, max-age=31536000, immutable", "Vary": "Accept-Encoding"}
        if request.accept_encodings["gzip"]:
            return Response(packed_plotly(), mimetype="text/javascript", headers=headers | {"Content-Encoding": "gzip"})
        return Response(plotly_js.read_bytes(), mimetype="text/javascript", headers=headers)

    return app


def _refusal(message: str, plain: Response) -> Response:
    """A page for a person and JSON for a program, with the status and headers of `plain`."""
    response = make_response(
        render_template("refusal.html", message=message) if wants_page() else jsonify(error=message)
    )
    response.status_code = plain.status_code
    response.headers.extend((name, value) for name, value in plain.headers if not name.startswith("Content-"))
    return response
