#include "solver/follow/demand.h"

#include "solver/follow/state.h"

const struct follow_demand follow_default_demand = {
    .rate = 0.05,
    .mean = {.size = 90e6, .work = 8000.0 / 2400, .deadline = 30},
};

void follow_draw_request(struct follow_engine *engine, const struct follow_demand *demand,
                         int client, bool eager)
{
    if (follow_is_busy(engine, client))
        return;
    struct rng rng =
        rng_stream(demand->seed, (uint64_t)engine->totals.slots << 32 | (uint32_t)client);
    if (rng_unit(&rng) >= demand->rate * engine->setup.slot && !eager)
        return;
    /* The paper's spread: 40 to 140 MB, and with them 6,000 to 10,000 megacycles. */
    double bulk = 2 * rng_unit(&rng) - 1;
    struct follow_request request = demand->mean;
    request.size *= 1 + bulk * 5 / 9;
    request.work *= 1 + bulk / 4;
    follow_submit(engine, client, request);
}
