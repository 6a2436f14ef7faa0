from climlife.pipeline.job import stage
from climlife.pipeline.fetching import origins_of
from climlife.sources.cache import Cache
from climlife.sources.eurostat import weekly_deaths
from climlife.study.cities import Place

with stage(globals()) as job:
    cache = Cache(**job.params.access)
    job.save_table(weekly_deaths(cache, Place(**job.params.place)))
    job.origins += origins_of("weekly deaths", cache.used)
