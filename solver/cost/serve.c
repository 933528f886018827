#include "solver/cost/serve.h"

#include "solver/sizing/order.h"

static int menu_init(struct menu *menu, const struct sizing *sizing, const struct load *load,
                     struct arena *arena)
{
    size_t nodes = sizing->problem->node_count;
    int origins = load->origins.count;
    menu->nodes = ARENA_NEW(arena, int, nodes);
    menu->rate_prices = ARENA_NEW(arena, double, nodes);
    menu->opening_prices = ARENA_NEW(arena, double, nodes);
    menu->origins = ARENA_NEW(arena, int, nodes *origins);
    if (arena_failed(arena))
        return -1;
    for (size_t n = 0; n < nodes; n++) {
        int *order = &menu->origins[n * origins];
        order_all_by(order, origins, load_headroom(load, n));
        menu->rate_prices[n] = price_of_rate(sizing, load, n);
        menu->opening_prices[n] = price_of_opening(sizing, load, n);
        if (origins && isfinite(load_headroom(load, n)[order[0]]))
            menu->nodes[menu->node_count++] = n;
    }
    order_by(menu->nodes, menu->node_count, menu->rate_prices);
    return 0;
}

struct menu *menus_create(const struct sizing *sizing, struct arena *arena)
{
    struct menu *menus = ARENA_NEW(arena, struct menu, sizing->load_count);
    for (int l = 0; menus && l < sizing->load_count; l++) {
        if (menu_init(&menus[l], sizing, &sizing->loads[l], arena) < 0)
            return NULL;
    }
    return menus;
}

static const int *nearest_first(const struct server *server, int l, int node)
{
    return &server->menus[l].origins[(size_t)node * server->fleet->sizing->loads[l].origins.count];
}

/* An instance's bid for some of what is left. */
struct offer {
    int node;
    double rate;
    double unit_price; /* the rise in cost, divided by the rate */
};

struct auction {
    int load;
    double left;
    struct offer whole; /* the best that takes all that is left */
    struct offer part;  /* the best of the others */
};

/* A node bids for its nearest origin, its two nearest, and so on, as far as it has room. */
static void collect_offers(struct server *server, struct auction *auction, int node)
{
    int l = auction->load;
    const struct load *load = &server->fleet->sizing->loads[l];
    const struct group *group = &server->fleet->groups[l];
    const struct instance *instance = &group->instances[node];
    const double *headrooms = load_headroom(load, node);
    const int *order = nearest_first(server, l, node);
    double spare = fleet_capacity(server->fleet, l, node) - instance->rate;
    double opening = instance->rate > 0 ? 0 : server->menus[l].opening_prices[node];
    double price = server->menus[l].rate_prices[node];
    double taken = 0;
    int i = 0;
    for (; i < load->origins.count && spare > instance->headroom; i++) {
        int o = order[i];
        if (group->left[o] <= 0)
            continue;
        double headroom = headrooms[o] > instance->headroom ? headrooms[o] : instance->headroom;
        if (!(spare - headroom > taken + 1e-9 * load->origins.rate) || isinf(headroom))
            break;
        taken += group->left[o];
        double rate = taken < spare - headroom ? taken : spare - headroom;
        double cost = opening + price * (rate + headroom - instance->headroom);
        struct offer *best = rate >= auction->left * (1 - 1e-12) ? &auction->whole : &auction->part;
        if (cost < best->unit_price * rate)
            *best = (struct offer){node, rate, cost / rate};
    }
    server->work += 4 + i;
}

static struct offer best_offer(struct server *server, int l, double left, struct whim whim)
{
    const struct menu *menu = &server->menus[l];
    struct auction auction = {l, left, {-1, 0, INFINITY}, {-1, 0, INFINITY}};
    for (int i = 0; i < menu->node_count; i++) {
        int node = menu->nodes[i];
        double price = menu->rate_prices[node];
        if (price >= auction.whole.unit_price || price >= auction.part.unit_price)
            break;
        if (whim.blink == 0 || rng_unit(&server->rng) >= whim.blink)
            collect_offers(server, &auction, node);
    }
    if (auction.whole.node < 0 || auction.part.node < 0)
        return auction.whole.node < 0 ? auction.part : auction.whole;
    /* After a part, the rest still has to pay for an instance: only its rate is saved for sure. */
    double sure = menu->rate_prices[auction.whole.node];
    double saved = sure + whim.split * (auction.whole.unit_price - sure);
    return auction.part.unit_price < saved ? auction.part : auction.whole;
}

static void accept_offer(struct server *server, int l, struct offer offer)
{
    struct fleet *fleet = server->fleet;
    const struct load *load = &fleet->sizing->loads[l];
    const int *order = nearest_first(server, l, offer.node);
    const double *flows = fleet_flows(fleet, l, offer.node);
    double rest = offer.rate;
    for (int i = 0; i < load->origins.count && rest > 1e-12 * offer.rate; i++) {
        int o = order[i];
        double rate = fmin(rest, fleet->groups[l].left[o]);
        if (rate > 0)
            fleet_set_flow(fleet, l, offer.node, o, flows[o] + rate);
        rest -= rate;
    }
    fleet_resize(fleet, l, offer.node);
    server->work += 10 + 2 * load->origins.count;
}

void serve_greedily(struct server *server, int l, struct whim whim)
{
    double total = server->fleet->sizing->loads[l].origins.rate;
    for (double left = fleet_left(server->fleet, l), before = INFINITY;
         left > 0 && left < before;) {
        struct offer offer = best_offer(server, l, left * total, whim);
        if (offer.node < 0 && whim.blink > 0)
            offer = best_offer(server, l, left * total, (struct whim){0, whim.split});
        if (offer.node < 0)
            return;
        accept_offer(server, l, offer);
        before = left;
        left = fleet_left(server->fleet, l);
    }
}

/* One of two instances that are being divided anew. */
struct side {
    const double *flows, *headrooms;
    const int *order;
    double capacity;
    double price, opening;
};

static struct side side_of(const struct server *server, int l, int node)
{
    return (struct side){
        .flows = fleet_flows(server->fleet, l, node),
        .headrooms = load_headroom(&server->fleet->sizing->loads[l], node),
        .order = nearest_first(server, l, node),
        .capacity = fleet_capacity(server->fleet, l, node),
        .price = server->menus[l].rate_prices[node],
        .opening = server->menus[l].opening_prices[node],
    };
}

static double side_cost(const struct side *side, double rate, double headroom)
{
    if (isinf(headroom) || rate + headroom > side->capacity * (1 + 1e-14))
        return INFINITY;
    return side->opening + side->price * (rate + headroom);
}

/*
 * The dear side's headroom when the cheap one takes `rate` from the origins within `reach`, those
 * farthest from the dear side first. Negative when it takes everything.
 */
static double remaining_headroom(struct server *server, const struct side sides[2], int origins,
                                 double reach, double rate)
{
    rate *= 1 + 1e-13;
    for (int i = origins - 1; i >= 0; i--) {
        int o = sides[1].order[i];
        double pooled = sides[0].flows[o] + sides[1].flows[o];
        server->work++;
        rate -= pooled;
        if (pooled > 0 && (sides[0].headrooms[o] > reach || rate < 0))
            return sides[1].headrooms[o];
    }
    return -1;
}

bool serve_find_division(struct server *server, int l, int a, int b, struct division *division)
{
    bool swap = server->menus[l].rate_prices[b] < server->menus[l].rate_prices[a];
    *division = (struct division){.cheap = swap ? b : a, .dear = swap ? a : b, .rate = -1};
    const struct side sides[2] = {side_of(server, l, division->cheap),
                                  side_of(server, l, division->dear)};
    const struct instance *cheap = &server->fleet->groups[l].instances[division->cheap];
    const struct instance *dear = &server->fleet->groups[l].instances[division->dear];
    int origins = server->fleet->sizing->loads[l].origins.count;
    double total = cheap->rate + dear->rate;
    double least = sides[0].opening + sides[0].price * (cheap->rate + cheap->headroom) +
                   sides[1].opening + sides[1].price * (dear->rate + dear->headroom);
    least *= 1 - 1e-5; /* less than a millicore's worth would only churn */
    double within = 0;
    server->work += 10 + origins;
    for (int i = -1; i < origins; i++) {
        int o = sides[0].order[i < 0 ? 0 : i];
        double pooled = i < 0 ? 0 : sides[0].flows[o] + sides[1].flows[o];
        double reach = i < 0 ? -1 : sides[0].headrooms[o];
        if (i >= 0 && pooled == 0)
            continue;
        if (!(reach < sides[0].capacity))
            break;
        within += pooled;
        double rate = fmin(within, sides[0].capacity - reach);
        double cost = i < 0 ? 0 : side_cost(&sides[0], rate, reach);
        double headroom = remaining_headroom(server, sides, origins, reach, rate);
        cost += headroom < 0 ? 0 : side_cost(&sides[1], total - rate, headroom);
        if (cost < least) {
            least = cost;
            division->headroom = reach;
            division->rate = rate;
        }
    }
    return division->rate >= 0;
}

void serve_divide(struct server *server, int l, const struct division *division)
{
    struct fleet *fleet = server->fleet;
    struct side cheap = side_of(server, l, division->cheap);
    struct side dear = side_of(server, l, division->dear);
    int origins = fleet->sizing->loads[l].origins.count;
    double rest = division->rate;
    for (int i = origins - 1; i >= 0; i--) {
        int o = dear.order[i];
        double pooled = cheap.flows[o] + dear.flows[o];
        double rate = cheap.headrooms[o] <= division->headroom ? fmin(pooled, rest) : 0;
        rest -= rate;
        fleet_set_flow(fleet, l, division->cheap, o, rate);
        fleet_set_flow(fleet, l, division->dear, o, pooled - rate);
    }
    fleet_resize(fleet, l, division->cheap);
    fleet_resize(fleet, l, division->dear);
    server->work += 10 + 4 * origins;
}
