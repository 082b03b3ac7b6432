"""A small service that calls trustsolve: the dimensions of the lightest can for a volume.

TRUSTSOLVE_URL=http://localhost:8000 uvicorn --app-dir examples --port 8001 can_service:app
curl 'http://localhost:8001/can?millilitres=330'
"""

import os
from typing import Annotated

from fastapi import FastAPI, HTTPException, Query

from trustsolve_client import AsyncClient, TrustsolveError

CAN = {
    "variables": {
        "radius": {"start": 5, "lower": 0, "upper": 4.5},
        "height": {"lower": 0, "upper": 25},
    },
    "minimize": "2*pi*radius*(radius + height)",
    "subject_to": {"volume": "pi*radius^2*height >= millilitres"},
    "options": {"time_limit": 5},
}

app = FastAPI()
solver = AsyncClient(os.environ["TRUSTSOLVE_URL"], os.environ.get("TRUSTSOLVE_API_KEY"), patience=5)


@app.get("/can")
async def lightest_can(millilitres: Annotated[float, Query(gt=0, le=1e6)]) -> dict[str, float]:
    try:
        # The caller's number goes in as a parameter, never into the text of a formula.
        result = await solver.solve({**CAN, "parameters": {"millilitres": millilitres}})
    except TrustsolveError as error:
        raise HTTPException(503, "The solver is not available.") from error
    if result.outcome != "optimal":
        raise HTTPException(422, result.message)
    return {**result.variables, "metal_per_millilitre": result.constraints[0].multiplier}
