"""Names that have moved to other modules."""

from pacmarket.io.markets.assembly import market_of as market_of
from pacmarket.io.markets.goods_table import read_goods as read_goods
from pacmarket.io.markets.listings import COLUMNS as COLUMNS
from pacmarket.io.markets.players_table import read_players as read_players
from pacmarket.io.markets.pools_table import read_pools as read_pools
from pacmarket.io.markets.shortlists import read_shortlists as read_shortlists
