"""Weekly death rates and daily weather: models, forecasts and scenario projections."""
