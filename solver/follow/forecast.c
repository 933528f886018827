#include "solver/follow/forecast.h"

#include "util/macros.h"

#define POINTS 9 /* in time, the first of which is now */
#define MAX_HORIZON 120.0

/* One sampled future of a client, as one server sees it. */
struct passage {
    double distance[POINTS];
    double rate[POINTS]; /* from each point to the next, and from the last one on */
};

/* For one choice, means over the scenarios. The arrays are by the point where processing ends. */
struct prospect {
    double upload_seconds, upload_cost;
    double download_seconds[POINTS];
    double later_cost[POINTS]; /* later migrations, the download, and the risk that it stalls */
};

struct outlook {
    const struct follow_engine *engine;
    const struct client *client;
    const struct player *player;
    const struct foresight *foresight;
    double times[POINTS];
    struct stride strides[POINTS];
    struct offset servers[MAX_CHOICES];
    struct passage passages[MAX_CHOICES];
    struct prospect prospects[MAX_CHOICES];
};

static double upload_left(const struct client *client)
{
    if (client->phase == PHASE_WAITING)
        return client->request.size;
    return client->phase == PHASE_UPLOAD ? client->left : 0;
}

static double work_left(const struct client *client)
{
    if (client->phase == PHASE_DOWNLOAD)
        return 0;
    return client->phase == PHASE_PROCESSING ? client->left : client->request.work;
}

static double download_left(const struct client *client)
{
    return client->phase == PHASE_DOWNLOAD ? client->left : client->request.size;
}

static double edge_rate(const struct server *server)
{
    return server->spec.bandwidth / 9;
}

double forecast_seconds(const struct client *client, const struct server *server, double distance,
                        int requests)
{
    double rate = MAX(server_rate(server, distance), edge_rate(server));
    return (upload_left(client) + download_left(client)) / rate +
           work_left(client) * requests / server->spec.speed;
}

static const struct server *server_of(const struct outlook *outlook, int choice)
{
    return &outlook->engine->servers[outlook->player->choices[choice].server];
}

/* The points lie closer together in the near future, up to a little after the likely end. */
static void lay_out(struct outlook *outlook)
{
    const struct motion *motion = &outlook->client->motion;
    double horizon = INFINITY;
    for (int c = 0; c < outlook->player->choice_count; c++) {
        const struct server *server = server_of(outlook, c);
        outlook->servers[c] = motion_offset_of(motion, server->at);
        double seconds =
            forecast_seconds(outlook->client, server, INFINITY, server->load.requests + 1);
        horizon = c == 0 ? seconds : MAX(horizon, seconds);
    }
    horizon = fmin(fmax(horizon, 1e-6), MAX_HORIZON);
    for (int i = 0; i < POINTS; i++)
        outlook->times[i] = horizon * i * (i + 2) / ((POINTS - 1) * (POINTS + 1));
    if (outlook->foresight->scenarios)
        motion_strides(motion, outlook->times, POINTS, outlook->strides);
}

static void sample_passages(struct outlook *outlook)
{
    struct offset at = {0, 0};
    for (int i = 0; i < POINTS; i++) {
        struct offset step = {0, 0};
        if (i > 0 && outlook->foresight->scenarios)
            step = stride_sample(outlook->strides[i], outlook->foresight->rng);
        at = (struct offset){at.east + step.east, at.north + step.north};
        double step_squared = step.east * step.east + step.north * step.north;
        for (int c = 0; c < outlook->player->choice_count; c++) {
            struct passage *passage = &outlook->passages[c];
            const struct server *server = server_of(outlook, c);
            double east = outlook->servers[c].east - at.east;
            double north = outlook->servers[c].north - at.north;
            double distance = passage->distance[i] = sqrt(east * east + north * north);
            if (i > 0)
                passage->rate[i - 1] = server_rate(
                    server, step_distance(passage->distance[i - 1], distance, step_squared));
            if (i == POINTS - 1)
                passage->rate[i] = server_rate(server, distance);
        }
    }
}

/* A transfer's seconds, and their cost. One that never ends is charged as a miss. */
struct transfer {
    double seconds, cost;
};

static struct transfer transfer(const struct outlook *outlook, int choice, int point, double bytes,
                                double power)
{
    const double *rate = outlook->passages[choice].rate;
    const double *times = outlook->times;
    double left = bytes;
    int i = point;
    for (; i < POINTS - 1 && rate[i] * (times[i + 1] - times[i]) < left; i++)
        left -= rate[i] * (times[i + 1] - times[i]);
    if (rate[i] == 0) {
        double seconds = bytes / edge_rate(server_of(outlook, choice));
        return (struct transfer){seconds, power * seconds + outlook->engine->setup.weights.miss};
    }
    double seconds = times[i] - times[point] + left / rate[i];
    return (struct transfer){seconds, power * seconds};
}

/* Adds, for each choice, what it costs if the processing ends at this point of the scenario. */
static void add_ending(struct outlook *outlook, int point, double weight)
{
    const struct follow_engine *engine = outlook->engine;
    const struct player *player = outlook->player;
    struct transfer downloads[MAX_CHOICES];
    int best = 0;
    for (int c = 0; c < player->choice_count; c++) {
        downloads[c] = transfer(outlook, c, point, download_left(outlook->client),
                                engine->setup.weights.server_power);
        best = downloads[c].cost < downloads[best].cost ? c : best;
    }
    for (int c = 0; c < player->choice_count; c++) {
        const struct server *server = server_of(outlook, c);
        struct transfer ending = downloads[c];
        bool forced = !server_reaches(server, outlook->passages[c].distance[point]);
        if (point > 0 && (forced || outlook->foresight->may_defer)) {
            struct transfer moved = downloads[best];
            moved.cost += migration_cost(engine, player->size, player->choices[c].server,
                                         player->choices[best].server);
            if (forced && moved.cost > engine->setup.weights.miss) {
                /* The client has left all its choices behind, and will have others by then. */
                moved.cost =
                    engine->setup.weights.server_power * moved.seconds +
                    engine->setup.weights.migration * player->size * 2 * server->spec.range;
            }
            if (forced || moved.cost < ending.cost)
                ending = moved;
        }
        outlook->prospects[c].download_seconds[point] += weight * ending.seconds;
        outlook->prospects[c].later_cost[point] += weight * ending.cost;
    }
}

static void add_scenario(struct outlook *outlook, double weight)
{
    double bytes = upload_left(outlook->client);
    sample_passages(outlook);
    for (int c = 0; bytes > 0 && c < outlook->player->choice_count; c++) {
        struct transfer upload =
            transfer(outlook, c, 0, bytes, outlook->engine->setup.weights.client_power);
        outlook->prospects[c].upload_seconds += weight * upload.seconds;
        outlook->prospects[c].upload_cost += weight * upload.cost;
    }
    for (int point = 0; point < POINTS; point++)
        add_ending(outlook, point, weight);
}

/* The chance of ending late, as a smooth step: the servers' loads will change on the way. */
static double lateness(const struct client *client, double seconds)
{
    if (client->request.deadline == 0)
        return 0;
    double excess = (client->age + seconds - client->request.deadline) / (0.15 * seconds + 1e-9);
    return 0.5 + 0.5 * excess / sqrt(1 + excess * excess);
}

static double cost_at(const struct outlook *outlook, int choice, int requests)
{
    const struct follow_weights *weights = &outlook->engine->setup.weights;
    const struct prospect *prospect = &outlook->prospects[choice];
    const double *times = outlook->times;
    double processing =
        work_left(outlook->client) * requests / server_of(outlook, choice)->spec.speed;
    double end = prospect->upload_seconds + processing;
    int i = 1;
    while (i < POINTS - 1 && times[i] < end)
        i++;
    double share = MIN((end - times[i - 1]) / (times[i] - times[i - 1]), 1);
    double download =
        (1 - share) * prospect->download_seconds[i - 1] + share * prospect->download_seconds[i];
    double later = (1 - share) * prospect->later_cost[i - 1] + share * prospect->later_cost[i];
    return prospect->upload_cost + weights->server_power * processing + later +
           weights->miss * lateness(outlook->client, end + download);
}

void forecast_costs(const struct follow_engine *engine, struct player *player,
                    const struct foresight *foresight)
{
    struct outlook outlook = {
        .engine = engine,
        .client = &engine->clients[player->client],
        .player = player,
        .foresight = foresight,
    };
    int scenarios = MAX(foresight->scenarios, 1);
    lay_out(&outlook);
    for (int i = 0; i < scenarios; i++)
        add_scenario(&outlook, 1.0 / scenarios);
    for (int c = 0; c < player->choice_count; c++) {
        struct choice *choice = &player->choices[c];
        double moving =
            migration_cost(engine, player->size, outlook.client->server, choice->server);
        for (int level = 0; level < LEVELS; level++) {
            int requests = engine->chain.tables[choice->server].levels[level];
            choice->cost.at[level] = moving + cost_at(&outlook, c, requests);
        }
    }
}
